// Parses T-SQL with Microsoft's ScriptDom. Each line of the files in the given folder is one batch,
// as a JSON string. It fails if a batch is rejected, or if there is none.
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.SqlServer.TransactSql.ScriptDom;

// This is the grammar of SQL Server 2019. IS DISTINCT FROM came in 2022, and stands where = does.
static ParseError FirstError(string batch)
{
    string older = Regex.Replace(batch, " IS (NOT )?DISTINCT FROM ", " = ");
    new TSql150Parser(initialQuotedIdentifiers: true).Parse(new StringReader(older), out var errors);
    return errors.FirstOrDefault();
}

if (FirstError("SELECT a FROM t LIMIT 1") == null)
    throw new InvalidOperationException("the parser accepts what is not T-SQL");

var batches = Directory.GetFiles(args[0]).SelectMany(File.ReadLines).ToHashSet();
int rejected = 0;
foreach (string batch in batches.Select(line => JsonSerializer.Deserialize<string>(line)))
{
    if (FirstError(batch) is ParseError error)
    {
        Console.WriteLine($"{error.Message} At character {error.Offset} of: {batch}");
        rejected++;
    }
}
Console.WriteLine($"ScriptDom parsed {batches.Count} distinct batches, and rejected {rejected}");
return rejected == 0 && batches.Count > 0 ? 0 : 1;
