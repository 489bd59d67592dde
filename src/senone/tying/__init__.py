"""State tying: deciding which contexts of a phone share an output distribution.

Start at `tie`. It takes the `statistics` of each context, a set of `questions` and one of the
`distances`, and hands them to `grow`, `bottom_up` or `back_off`. Each of those gives a forest, on
whose leaves `codebooks` builds a first model.
"""
