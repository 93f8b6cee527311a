"""Our mixtures as kaldi-hmm-gmm's. Importing that beside pynini hangs, since each has an OpenFst of its own.

Usage: python tests/kaldi_gmm.py IN.npz OUT.npy, for the log likelihoods of IN's features.
"""

import sys
from itertools import pairwise

import kaldi_hmm_gmm
import numpy as np


def kaldi_gmm(first, weights, means, variances):
    model = kaldi_hmm_gmm.AmDiagGmm()
    for begin, end in pairwise(first):
        gmm = kaldi_hmm_gmm.DiagGmm(nmix=end - begin, dim=means.shape[1])
        gmm.set_weights(weights[begin:end])
        gmm.set_invvars_and_means(1 / variances[begin:end], means[begin:end])
        gmm.compute_gconsts()
        model.add_pdf(gmm)
    return model


if __name__ == "__main__":
    arrays = dict(np.load(sys.argv[1]))
    features, model = arrays.pop("features"), kaldi_gmm(**arrays)
    np.save(sys.argv[2], [[model.log_likelihood(k, x) for k in range(model.num_pdfs)] for x in features])
