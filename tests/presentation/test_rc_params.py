import matplotlib

from kingfit.presentation.figures.style import own_style
from tests.two_threads import overlap


def test_plots_from_two_threads_have_our_style_and_leave_the_users():
    with matplotlib.rc_context({"font.size": 17}):
        before = dict(matplotlib.rcParams)
        inside = overlap(own_style(), lambda: matplotlib.rcParams["font.size"], patience=0.2)
        assert (inside, matplotlib.rcParams["font.size"]) == (9, 17)
        assert dict(matplotlib.rcParams) == before


def test_a_setting_that_the_user_makes_during_a_plot_is_kept():
    with matplotlib.rc_context({"image.cmap": "viridis"}):
        own_style()(matplotlib.rcParams.update)({"image.cmap": "magma"})
        assert matplotlib.rcParams["image.cmap"] == "magma"
