"""Works out what typed rows would change in the warehouse, without writing to it.

`general.merge` gives the steps in order. A kind that needs others selects a module of its own,
`drags`, `periods` or `lengths`, whose `merge` has the same steps:

    owners     whose rows these are
    incoming   the files' rows as one relation, and the held rows to compare them with
    repeats    one row for each key, by `summing` them or refusing their `conflicts`
    coverage   the held rows that the files stand for, by their dates
    pairing    the held row that each incoming row repeats or corrects, by `comparing` them
    changes    the rows to add and to retire

`review` then looks over the plan, for broken rules, false `corrections`, odd `magnitudes`,
`overlaps` between fleets, and `omissions`.

Throughout, `n` numbers an incoming row and `row_id` a held one.
"""
