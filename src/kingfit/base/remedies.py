"""What a message can advise, in terms of the physics.

The command knows each phrase, and adds its own flag after it (`cli/advice.py`). `{}` is a value
that the flag takes too.
"""

SPURIONS = "one more spurion, {} in all"
FREE_TERM = "a known nuclear term with a free coefficient"
OTHER_REFERENCE = "take {!r} as the reference"
ANOTHER_REFERENCE = "choose another reference transition"
SELECT = "select transitions, isotopes or sources"
FLIP = "reversing every sign mends that"
DO_NOT_FLIP = "do not reverse them"
GIVE_ELEMENT = "name the element"
GIVEN_ELEMENT = "the element that you named"
GIVE_UNIT = "name the unit"
GIVEN_UNIT = "the unit that you named"
GIVE_X = "give a table of X"
GIVE_LEVELS = "the levels of each transition, to have X computed"
X_ERROR = "give X a relative error"
X_AS_WRITTEN = "take X as written"
GIVE_FIELD_SHIFT = "the field shift constant F"
GIVE_MASS_SHIFT = "the mass shift constant K"
NEW_TRANSITION = "name a new transition"
NEW_ISOTOPE = "give the new isotope's radius"
PROFILE_FIT = "use the profile fit"
COVERAGE_STUDY = "a coverage study shows this"
CHECK_DATA = "the checks of the data list them"
SHOW_SET = "Each set's overview"
