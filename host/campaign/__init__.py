"""Every fault on one controller.

`cases` says what to try, and `pool` or `cluster` hands each case to a `runner`, whose process runs
`worker`. Each `outcome` goes to the `store`, and from there to the `reports`.
"""
