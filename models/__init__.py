"""Models for the pipeline, and the papers' methods as scikit-learn estimators.

The public estimators are listed in `__init__.pyi`. Each is imported on first use, so that the
monitor does not wait for scikit-learn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
