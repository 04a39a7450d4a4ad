"""What may be wrong with an analysis, and the change of settings that would mend it.

`design`, `periods` and `rows` warn about a trial. While there is no trial yet, `obstacles` says what is still
to be answered, and `offers` which rarer roles might help. `remedies` answers a note from any of them.
Checks that need only a table are in `data.guess`, where `Trial` can reach them too.
"""
