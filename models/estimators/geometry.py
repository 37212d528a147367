"""Kernels, graphs and distances between people, without any matrix of rows by rows."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.kernel_approximation import Nystroem
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import FunctionTransformer

from hypnostream.streamer.arrays import Floats, Integers, Mask


def feature_map(X: Floats, kernel: str, n_landmarks: int, seed: int | None) -> Nystroem:
    """A fitted map whose dot products are the kernel: exactly, if every row is a landmark."""
    if kernel == "linear":
        return FunctionTransformer().fit(X)
    return Nystroem(kernel, n_components=min(n_landmarks, len(X)), random_state=seed).fit(X)


def neighbour_laplacian(X: Floats, n_neighbors: int, *, normed: bool = False) -> sparse.csr_array:
    """The sparse Laplacian of the graph that joins two rows if either is near the other.

    An edge weighs exp(−d²/2σ²), where σ is the mean distance to a neighbour.
    """
    # Single precision halves the time of the search, which is most of the time of a fit.
    centred = (X - X.mean(axis=0)).astype(np.float32)
    found = kneighbors_graph(centred, min(n_neighbors, len(X) - 1), mode="distance")
    graph = sparse.csr_array(found, dtype=float)
    graph.data = np.exp(-0.5 * (graph.data / (graph.data.mean() or 1)) ** 2)
    laplacian: Any = sparse.csgraph.laplacian(graph.maximum(graph.T), normed=normed)
    return sparse.csr_array(laplacian)


def mean_gaps(features: Floats, is_target: Mask, classes: Integers | None = None) -> Floats:
    """Source mean less target mean, as (gaps, features): overall, then within each class.

    For a linear map w, the squared maximum mean discrepancy is ‖gaps · w‖².
    """
    groups = [np.ones(len(features), bool)]
    groups += [] if classes is None else [classes == each for each in np.unique(classes)]
    gaps = [
        features[group & ~is_target].mean(axis=0) - features[group & is_target].mean(axis=0)
        for group in groups
        if is_target[group].any() and not is_target[group].all()
    ]
    return np.reshape(gaps, (-1, features.shape[1]))
