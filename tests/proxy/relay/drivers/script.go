// The script of test_drivers.py, for pgx. Its argument is the URL.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgconn"
	"github.com/jackc/pgx/v4"
)

var background = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func sqlstate(err error) string {
	var failure *pgconn.PgError
	if errors.As(err, &failure) {
		return failure.Code
	}
	return fmt.Sprint(err)
}

func items(conn *pgx.Conn, sql string, arguments ...any) string {
	found, item := "", ""
	must(conn.QueryFunc(background, sql, arguments, []any{&item}, func(pgx.QueryFuncRow) error {
		found += " " + item
		return nil
	}))
	return found
}

func main() {
	conn := must(pgx.Connect(background, os.Args[1]))
	defer conn.Close(background)

	must(conn.Prepare(background, "by_id", "SELECT item FROM receipts WHERE id = $1"))
	found := ""
	for i := 0; i < 9; i++ {
		found += items(conn, "by_id", i%3+1)
	}
	fmt.Println("prepared" + found)

	batch := &pgx.Batch{}
	for i, secret := range []int{1, 2, 1} {
		batch.Queue("INSERT INTO notes SELECT $1, word FROM secrets WHERE id = $2", i+1, secret)
	}
	fmt.Println("batch", sqlstate(conn.SendBatch(background, batch).Close()))

	must(conn.Exec(background, "BEGIN; DECLARE c CURSOR FOR SELECT item FROM receipts ORDER BY id"))
	fmt.Println("cursor" + items(conn, "FETCH 1 c") + items(conn, "FETCH ALL c"))
	must(conn.Exec(background, "COMMIT"))

	rows := pgx.CopyFromRows([][]any{{7, "seven"}})
	must(conn.CopyFrom(background, pgx.Identifier{"notes"}, []string{"id", "body"}, rows))
	var copied strings.Builder
	must(conn.PgConn().CopyTo(background, &copied, "COPY receipts (item) TO STDOUT"))
	fmt.Println("copy", strings.Join(strings.Fields(copied.String()), " "))

	time.AfterFunc(500*time.Millisecond, func() { conn.PgConn().CancelRequest(background) })
	_, err := conn.Exec(background, "SELECT pg_sleep(30)")
	fmt.Println("cancel", sqlstate(err))
}
