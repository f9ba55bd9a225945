"""Rare failures of a cultivation with S gates, from shots with a few chosen faults raised.

If all the noise were raised, the checks would discard nearly every shot. But a kept state fails by
only a few faults, of two kinds: those that hide each other from the checks, and those on the short
logical errors of the small code. So only those are raised. They are so few that no levels are
needed, and each shot is weighed by its likelihood ratio at once.

Each shot is drawn from one of several noises, with the probabilities αⱼ. If noise j makes it rⱼ
times as likely as the true noise does, it weighs 1/Σ αⱼrⱼ. One of the noises is the true one, so no
failure is out of reach and the weights are bounded. Its shots also give the share that is kept.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse  # SciPy loads `special`, which is slow, on first use.
import sinter

from stim_aod.arrays import Floats
from stim_aod.circuit.dialects import postselected_detectors
from stim_aod.decoding.matching.gaps import Gaps
from stim_aod.estimators.cultivation import CultivationJob, ReadInY
from stim_aod.estimators.gap_counts import weighted_gap_counts
from stim_aod.estimators.job import Job, Sampler, Unsuitable, derived_identity
from stim_aod.estimators.loop import judge
from stim_aod.estimators.sums import KEPT, as_counts
from stim_aod.estimators.tail import histogram
from stim_aod.estimators.thinning.short_errors import shares_by_mean
from stim_aod.faults.bits import Bits, Rows, owners, packed, rows_at, sums_at
from stim_aod.faults.loss.program import LOSS, X_FLIP, Z_FLIP
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.sampling import Occurrences, PoissonSampler, Postselection
from stim_aod.faults.sources import LossSource


class _Raise(NamedTuple):
    """One of the noises, by how many faults of each kind it adds to a shot on average."""

    share_of_shots: float
    checked: float
    on_short_errors: float


# The true noise is first. These are tuned for speed, and any values give an unbiased estimate.
_RAISES = (_Raise(0.03, 0, 0), _Raise(0.27, 2.2, 0), _Raise(0.6, 2, 2), _Raise(0.1, 0, 3.5))
_SHARES = np.array([noise.share_of_shots for noise in _RAISES])
_SPREAD = 0.3
_LOSS_WORTH = 0.25
_MOST_CHECKED = 1  # Faults in a shot that the checks see. With more, plain shots are as quick.
_USUAL_ERRORS = 200  # Effective ones, which give about ±15%.
_USUAL_SHOTS = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class RaisedCultivationJob(Job):
    """Its rows are those of thinning, with a weighted count for each gap.

    Attributes:
        plain: The job that would take plain shots.
        faults: The independent faults that are drawn.
        factors: For each noise (row), the factor on each fault's mean.
    """

    plain: CultivationJob
    faults: ErrorModel
    factors: Floats

    @property
    def usual_errors(self) -> int:
        return _USUAL_ERRORS

    @property
    def usual_shots(self) -> int:
        return _USUAL_SHOTS

    def sampler(self) -> Sampler:
        return _RaisedCultivationSampler(self)


def raised_cultivation(plain: CultivationJob) -> RaisedCultivationJob:
    """The job that seeks this cultivation's failures.

    Raises:
        Unsuitable: If it has real T gates, or so much noise that raising it would gain nothing.
    """
    source = plain.source
    if not isinstance(source, LossSource):
        raise Unsuitable("it is no Clifford circuit")
    if not source.is_independent(nearly=True):
        raise Unsuitable("its noise is not a set of independent faults")
    faults = source.faults(plain.decoding.model)
    faults = faults.only(faults.probabilities > 0)
    discarding = postselected_detectors(source.circuit)
    flips, worth = _as_flips(source, faults)
    is_checked = flips.events @ discarding.astype(int) > 0
    checked = (worth @ is_checked) @ faults.means
    if not checked:
        raise Unsuitable("no fault flips its checks")
    if checked > _MOST_CHECKED:
        raise Unsuitable("its checks discard most shots even at the true noise")

    # Failures on the very shortest errors have small gaps, and are discarded. So the raised noise
    # is spread more widely than their shares.
    on_short_errors = np.zeros(len(flips))
    on_short_errors[~is_checked] = shares_by_mean(flips.only(~is_checked)) ** _SPREAD
    kinds = [_for_one_more(worth @ kind, faults.means) for kind in (is_checked, on_short_errors)]
    factors = [1 + noise.checked * kinds[0] + noise.on_short_errors * kinds[1] for noise in _RAISES]
    return RaisedCultivationJob(
        derived_identity(plain, plain.metadata | {"estimator": "thinning", "moments": 1}),
        plain.decoding,
        source,
        plain=plain,
        faults=faults,
        factors=np.array(factors),
    )


def _as_flips(source: LossSource, faults: ErrorModel) -> tuple[ErrorModel, Rows]:
    """The faults on the detectors, with an X and a Z for each loss; and what each is worth.

    The second is a matrix from the faults to those flips. A loss is worth less than its two flips,
    since it is heralded.
    """
    is_loss = source.program.is_loss(faults.symptoms.indices)
    losses = owners(faults.symptoms.indptr)[is_loss]
    first_columns = faults.symptoms.indices[is_loss] - LOSS
    columns = np.append(first_columns + X_FLIP, first_columns + Z_FLIP)
    of_losses = rows_at(np.arange(len(columns)), columns, (len(columns), faults.width))
    rows = scipy.sparse.vstack([faults.symptoms, of_losses], "csr")

    fault_of = np.concatenate([np.arange(len(faults)), losses, losses])
    worths = np.append(np.ones(len(faults)), np.full(len(columns), _LOSS_WORTH))
    probabilities = worths * faults.probabilities[fault_of]
    symptoms = source.symptoms(ErrorModel.of_whole(faults.detectors, probabilities, rows))
    flips = ErrorModel.of_whole(source.program.detectors, probabilities, symptoms)
    return flips, scipy.sparse.csr_matrix((worths, (fault_of, np.arange(len(flips)))))


def _for_one_more(gains: Floats, means: Floats) -> Floats:
    """The multiples of the means, in proportion to the gains, that add one fault to a shot."""
    total = gains @ means
    return gains / total if total else gains


class _RaisedCultivationSampler:
    def __init__(self, job: RaisedCultivationJob) -> None:
        self._plain = job.plain
        self._effects = job.source.effects(job.faults)
        self._decoder = job.decoding.for_circuit_shots()
        self._discarding = packed(postselected_detectors(job.source.circuit)[None])
        rule = job.plain.gap_rule
        self._gaps = None if rule is None else Gaps(rule.model, rule.ideal)
        self._min_gap = 0 if rule is None else rule.min_gap

        means = job.faults.means
        self._noises = [PoissonSampler(means * factors) for factors in job.factors]
        self._log_factors = np.log(job.factors)
        self._added_faults = (job.factors - 1) @ means
        self.most_shots = job.plain.most_shots

    def batch(self, shots: int, random: np.random.Generator) -> sinter.AnonTaskStats:
        shots_of_each = random.multinomial(shots, _SHARES)
        drawn = self._drawn(shots_of_each.tolist(), random)
        events, flips = self._effects.outcomes(drawn, random)
        passes = np.asarray(~(events & self._discarding).any(axis=1))
        passing = ReadInY(self._plain.for_decoder(events[passes]), flips[passes])
        is_wrong = judge(passing, self._decoder, Postselection()).wrong

        weights = self._weights(drawn.only(passes).only(is_wrong))
        wrong_gaps = self._gaps_of(passing.events[is_wrong])
        plain_gaps = self._gaps_of(passing.events[: passes[: shots_of_each[0]].sum()])
        plain_weights = np.full(len(plain_gaps), 1 / _SHARES[0])

        kept_weights = weights[wrong_gaps >= self._min_gap]
        counts = as_counts(kept_weights[:, None]) + histogram(kept_weights)
        counts += as_counts(plain_weights[plain_gaps >= self._min_gap, None], KEPT)
        if self._gaps is not None:
            counts += weighted_gap_counts(wrong_gaps, weights, plain_gaps, plain_weights)
        return sinter.AnonTaskStats(shots=shots, discards=shots, custom_counts=counts)

    def _drawn(self, shots_of_each: list[int], random: np.random.Generator) -> Occurrences:
        """So many shots of each noise, in turn."""
        shot_of = []
        faults = []
        shots = 0
        for noise, more in zip(self._noises, shots_of_each):
            drawn = noise.draw(more, random)
            shot_of.append(shots + drawn.shot_of)
            faults.append(drawn.faults)
            shots += more
        return Occurrences(shots, np.concatenate(shot_of), np.concatenate(faults))

    def _weights(self, drawn: Occurrences) -> Floats:
        log_ratios = [
            sums_at(drawn.shot_of, log_factors[drawn.faults], drawn.shots) - added
            for log_factors, added in zip(self._log_factors, self._added_faults)
        ]
        weights: Floats = np.exp(-scipy.special.logsumexp(log_ratios, axis=0, b=_SHARES[:, None]))
        return weights

    def _gaps_of(self, events: Bits) -> Floats:
        return np.zeros(len(events)) if self._gaps is None else self._gaps(events)
