"""A reference evaluator: the meaning of policies, computed the slow and obvious way.

It materialises every witness of every row, and shares nothing with the rewriter.

    operators, expressions, relations, queries   SQL: each node prints and evaluates itself
    uses                                         the columns that a statement uses
    policies                                     the verdict on one row
    cells                                        the rows and the uses that GROUP BY allows
    statements, writes                           what a statement may answer and must store
    generate/                                    seeded schemas, data, policies and statements
    compare, run                                 the same cases through the proxy (./dev generate)
"""
