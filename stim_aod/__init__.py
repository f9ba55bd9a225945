"""From neutral-atom movement schedules to noisy Stim circuits and logical fidelity.

>>> import stim_aod
>>> stim_aod.rotate(5, "binary").check().strokes
10
>>> stim_aod.Experiment("surface-h", d=5, scheme="binary").circuit().num_observables
2
"""

import lazy_loader

from stim_aod import notebook

__version__ = "1.5.0"

# Each name of `__init__.pyi` loads on first use, as sinter, SciPy and Matplotlib take seconds to.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _picture(subject: object) -> bytes | None:
    from stim_aod.viz.inline import picture

    return picture(subject)


notebook.draw_with(_picture)
