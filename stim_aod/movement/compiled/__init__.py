"""The moves that other compilers make, in µm, and their file formats.

`reading` hands a file to `naviz` or `zair`. Both play its loads, moves, stores and pulses on a
`track`, which checks them and cuts them into legs; ZAIR's jobs are first put in order by
`overlaps`. The result is `moves.Moves`, which asks `blockade` what each pulse joins.
"""
