"""Proposed paths give the true rate of the real circuit and decoder, with honest intervals."""

import itertools
import json
import math
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sinter
import stim
from repeats import coverage, repeated_comparisons
from samples import encoded, own, rate_of
from scipy.stats import binom, genpareto

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, LogicalExperiment, experiments
from stim_aod.decoding.general.exact import exact_rates
from stim_aod.estimators.direct import DirectJob, Subject
from stim_aod.estimators.estimates import estimates
from stim_aod.estimators.rare.doubles import proposable_share
from stim_aod.estimators.rare.importance import ImportanceJob
from stim_aod.estimators.rare.paths import PathSampler, PathSums
from stim_aod.estimators.rare.pilot import require_matching
from stim_aod.estimators.rare.regions import Region, Unsuitable
from stim_aod.estimators.rare.tail import histogram, tail_of
from stim_aod.estimators.reweight import shared_job


def proposed(experiment, decoder="auto"):
    return ImportanceJob.of(shared_job([DirectJob.of(experiment, decoder)]))


def vote(bits, p, more=""):
    everyone = " ".join(map(str, range(bits)))
    pairs = "\n".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]" for i in range(1, bits))
    return own(
        f"X_ERROR({p}) {everyone}\n{more}\nM {everyone}\n{pairs}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )


def random_region(random):
    layers = np.repeat([0, 1, 2], 3)
    pairs = [
        (a, b)
        for a, b in itertools.combinations(range(9), 2)
        if layers[b] - layers[a] < 2 and random.random() < 0.7
    ]
    count = len(pairs)
    arcs = np.column_stack([pairs, range(count)])
    entries = np.array([[0, count], [1, count + 1], [4, count + 2]])
    return Region(layers, arcs, entries, np.array([[8, count + 3], [3, count + 4]])), count + 5


def every_path(region):
    """By the words of the rule, and by brute force."""

    def steps(node, rise, last):
        for a, b, edge in region.arcs.tolist():
            for here, there in (a, b), (b, a):
                if (
                    here == node
                    and edge != last
                    and region.layers[there] - region.layers[node] == rise
                ):
                    yield there, edge

    def walks(node, rises, edges=()):
        if not rises:
            yield node, edges
        for there, edge in steps(node, rises[0], edges and edges[-1]) if rises else ():
            yield from walks(there, rises[1:], (*edges, edge))

    def onward(node, edges):
        for here, side in (w for rises in ([], [0], [0, 0]) for w in walks(node, rises)):
            yield from ((*edges, *side, e) for at, e in region.exits.tolist() if at == here)
            for there, gap in (w for rises in ([1], [1, -1, 1]) for w in walks(here, rises)):
                yield from onward(there, (*edges, *side, *gap))

    return [path for node, edge in region.entries.tolist() for path in onward(node, (edge,))]


@pytest.mark.parametrize("seed", range(4))
def test_sums_and_draws_agree_with_a_list_of_every_path(seed):
    random = np.random.default_rng(seed)
    region, count = random_region(random)
    weights, paths = random.uniform(0.1, 0.6, count), every_path(region)
    assert all(len(set(path)) == len(path) for path in paths)
    uses = np.array([np.bincount(path, minlength=count) for path in paths])
    changed = np.where(random.random((5, count)) < 0.3, random.uniform(1, 1e3, (5, count)), weights)
    shot_of, edges = np.nonzero(changed != weights)
    sums = PathSums(region, weights)
    expected = np.exp(np.log(changed) @ uses.T).sum(axis=1)
    assert sums.totals(5, shot_of, edges, changed[shot_of, edges]) == pytest.approx(expected)

    products, sampler = np.exp(uses @ np.log(weights)), PathSampler(sums)
    path_of, edges = sampler.draw(100_000, random)
    assert sampler.total == pytest.approx(products.sum())
    assert len(set(path_of * count + edges)) == len(edges)
    shares = np.bincount(edges, minlength=count) / 100_000
    assert shares == pytest.approx(products @ uses / products.sum(), abs=0.007)


def test_a_fault_on_two_edges_is_not_counted_twice():
    """(0.5 + 0.5a)(0.2 + 0.3a + 0.5b), without the term in a²."""
    entries = [0, 0, 0], [7, 7, 9], [0, 1, 1], [0.5, 0.3, 0.5]
    for is_double, share in (False, 0.85), (True, 1):
        found = proposable_share(2, *map(np.array, entries), lambda *_, known=is_double: known)
        assert found == pytest.approx([share, 1])


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "p"), [(5, 5e-5), (13, 6e-3)])
def test_intervals_cover_a_majority_vote_near_one_in_a_trillion(bits, p):
    truth = binom.sf(bits // 2, bits, p)
    rates = [r.rows[0].rate for r in repeated_comparisons(proposed(vote(bits, p)), 3_000, 200)]
    assert 1e-13 < truth < 1e-11 and coverage(rates, truth) >= 0.93
    assert np.mean([rate.value for rate in rates]) == pytest.approx(truth, rel=0.015, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "d", "rounds", "p"),
    [("repetition_code:memory", 5, 3, 1.5e-5), ("surface_code:rotated_memory_x", 3, 2, 1e-7)],
)
def test_intervals_cover_the_exact_sum_of_a_small_circuit(code, d, rounds, p):
    noise = ["after_clifford_depolarization", "before_measure_flip_probability"]
    circuit = stim.Circuit.generated(code, distance=d, rounds=rounds, **dict.fromkeys(noise, p))
    experiment = (
        own(circuit) if "repetition" in code else CircuitExperiment(circuit, hardware="ideal")
    )
    job = proposed(experiment, "pymatching")
    truth = exact_rates(job.decoding.model, job.decoding.compiled())[0]
    rates = [r.rows[0].rate for r in repeated_comparisons(job, 4_000, 150)]
    assert 1e-13 < truth < 1e-10 and coverage(rates, truth) >= 0.92
    assert np.mean([rate.value for rate in rates]) == pytest.approx(truth, rel=0.03, abs=0)


@pytest.mark.parametrize("more", ["E(2e-9) X0 X1 X2 X3 X4", "E(1e-6) X0 X2", "E(1e-9) X0 X1 X2"])
def test_faults_that_are_not_single_edges_are_weighed_rightly(more):
    job = proposed(vote(5, 1e-3, more), "pymatching")
    truth = exact_rates(job.decoding.model, job.decoding.compiled())[0]
    rate = repeated_comparisons(job, 60_000, 1)[0].rows[0].rate
    assert rate.low <= truth <= rate.high


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_faults_that_flip_two_edges_of_a_path_are_drawn_often(seed):
    """They are a thousandth of each edge's faults, and cause most failures. Some share an edge."""
    random = Random(seed)
    pairs = random.sample([(a, b) for a in range(7) for b in range(a + 2, 7) if b - a < 6], 5)
    more = "\n".join(f"E({random.uniform(1, 9):.1f}e-8) X{a} X{b}" for a, b in pairs)
    job = proposed(vote(7, 3e-5, more), "pymatching")
    truth = exact_rates(job.decoding.model, job.decoding.compiled())[0]
    assert truth > 30 * math.comb(7, 4) * 3e-5**4
    rates = [r.rows[0].rate.value for r in repeated_comparisons(job, 12_000, 20)]
    assert np.mean(rates) == pytest.approx(truth, rel=0.03, abs=0)
    assert rates == pytest.approx([truth] * 20, rel=0.2, abs=0)


@pytest.mark.slow
def test_pairs_that_are_on_few_paths_still_decide_the_rate():
    """Half of this rate is from single faults that the decoder miscorrects, at the folds."""
    text = "R 0;RX 2;TICK;CZ 0 2;S_DAG[T] 1;TICK;S_DAG[T] 1;S 0;SQRT_X 2;TICK;S[T] 0;H 2;TICK"
    hardware = Hardware.preset("uniform").updated(magic_error=3e-3, noise_scale=0.1)
    experiment = encoded(text, hardware=hardware, floor="auto")
    [plain] = stim_aod.sweep([experiment], max_errors=3_000, seed=0)
    truth = plain.errors / plain.shots
    rates = [r.rows[0].rate for r in repeated_comparisons(proposed(experiment), 20_000, 20)]
    assert np.median([rate.value for rate in rates]) == pytest.approx(truth, rel=0.15)
    assert sum(rate.low <= truth <= rate.high for rate in rates) >= 18


@pytest.mark.slow
def test_pairs_are_drawn_where_heralds_reweight_their_edges():
    """Most of these failures are of one loss, or one fault, at two edges that are far apart."""
    text = "RX 0;RY 2;TICK;SWAP 2 1;TICK;S[T] 0;TICK;CY 0 1;S_DAG[T] 2;TICK"
    hardware = Hardware.preset("lossy").updated(noise_scale=0.03)
    experiment = encoded(text, hardware=hardware)
    [plain] = stim_aod.sweep([experiment], max_errors=3_000, seed=0)
    job = proposed(experiment)
    rates = [r.rows[0].rate.value for r in repeated_comparisons(job, 15_000, 15)]
    assert np.median(rates) == pytest.approx(plain.errors / plain.shots, rel=0.1)
    drawn = job.sampler()._proposal.draw(20_000, np.random.default_rng(0))
    plain_edges = np.bincount(drawn.paths.shot_of, drawn.paths.faults < len(job.edge_means), 20_000)
    assert (drawn.surplus[plain_edges < 2] > 1).any()


@pytest.mark.parametrize(
    ("text", "has_pairs"),
    [("TICK;" * 40 + "S 0;TICK", True), ("TICK;H 0;TICK", False), ("TICK;CX 0 1;TICK", False)],
    ids=["one fold in a long wait", "a turn", "a CNOT"],
)
def test_pairs_are_drawn_wherever_a_path_can_have_them(text, has_pairs):
    job = proposed(encoded(text))
    batch = job.sampler().batch(10, np.random.default_rng(0))
    assert ("paired" in batch.custom_counts) is has_pairs


def test_a_tail_with_pairs_is_taken_to_be_heavy_whatever_its_shape():
    tail = tail_of(histogram(genpareto.rvs(0.1, loc=1, size=50_000, random_state=0)))
    assert tail.next_weight(doubted=False) < 1.5 * tail.largest
    assert tail.next_weight(doubted=False, has_pairs=True) == 4 * tail.largest


def logical_s():
    hardware = Hardware.preset("paper").updated(p=5e-4)
    return LogicalExperiment(stim.Circuit("S 0\nTICK"), d=5, layout="diamond", hardware=hardware)


def test_a_stored_run_of_a_logical_s_gate_that_stopped_too_soon_goes_on():
    options = {"method": "rare", "free_movement": False, "seed": 0, "out": "s.csv"}
    options["decoder"] = "aod-logical"
    short = stim_aod.compare([logical_s()], max_shots=9_000, **options).stats[0]
    assert short.custom_counts.pop("paired")  # Releases up to 1.3 wrote no such count.
    Path("s.csv").write_text(f"{sinter.CSV_HEADER}\n{short.to_csv_line()}\n")
    precision = 1.01 * estimates(short)[0].tally.precision
    later = stim_aod.compare([logical_s()], precision=precision, max_shots=12_000, **options)
    assert later.stats[0].strong_id == short.strong_id and later.stats[0].shots > short.shots


@pytest.mark.slow
def test_short_runs_of_a_logical_s_gate_are_not_low():
    """Plain shots give 7.46e-05 [7.20e-05, 7.72e-05]. Half of that needs a fault on two edges."""
    sampler, random = proposed(logical_s()).sampler(), np.random.default_rng(0)
    rates = [sampler.failures(4_000, random)[1].sum() / 4_000 for _ in range(31)]
    assert np.median(rates) == pytest.approx(7.46e-5, rel=0.17)


SHAPES = [
    *itertools.product(["surface-memory", "surface-h", "unrotated-h"], ["auto"]),
    *itertools.product(["surface-s", "unrotated-s", "toric-cnot", "toric-swap"], ["auto"]),
    *itertools.product(["surface-h"], ["pymatching-correlated", "aod-matching"]),
]


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["bell", "x", "z"])
@pytest.mark.parametrize(("gadget", "decoder"), SHAPES)
def test_each_shape_agrees_with_direct_sampling(gadget, decoder, basis):
    grid = [Experiment(gadget, basis=basis, rounds=2)]
    options = {"decoder": decoder, "free_movement": False, "seed": 0, "max_errors": 700}
    rare, direct = (stim_aod.compare(grid, method=m, **options).rows[0] for m in ("rare", "direct"))
    assert rare.method == "rare"
    assert rare.rate.value == pytest.approx(direct.rate.value, rel=0.19)  # 3.5 deviations.


@pytest.mark.slow
def test_shared_rare_shots_give_the_ratio_of_two_votes():
    votes = [vote(7, p) for p in (1e-3, 1.2e-3)]
    jobs = [
        DirectJob.of(Subject.of(each, {"scheme": name}), "auto") for each, name in zip(votes, "ab")
    ]
    first, second = (exact_rates(j.decoding.model, j.decoding.compiled())[0] for j in jobs)
    results = repeated_comparisons(ImportanceJob.of(shared_job(jobs)), 3_000, 100)
    assert coverage([r.rows[1].ratio for r in results], second / first) >= 0.9


@pytest.mark.slow
@pytest.mark.unseeded
@pytest.mark.parametrize(("method", "p"), [("direct", 0.1), ("rare", 1e-3)])
def test_without_a_seed_the_workers_take_new_shots_at_the_true_rate(method, p):
    """The margin is over six standard deviations."""
    exact = binom.sf(2, 5, p)
    options = {"seed": None, "workers": 2, "max_errors": 5_000}
    rates = [rate_of(vote(5, p), method, **options).value for _ in range(4)]
    assert len(set(rates)) > 1 and rates == pytest.approx([exact] * 4, rel=0.1)


def test_a_rare_budget_has_the_shares_of_a_closed_form():
    """Each bit's flips are a quarter its own, and so are those of any failure."""
    hardware = Hardware.preset("ideal").updated(reset_error=3e-4)
    circuit = stim.Circuit("R 0 1 2 3 4") + vote(5, 1e-4).source
    experiment = CircuitExperiment(circuit, hardware=hardware, gate_noise=True)
    [row] = stim_aod.budget([experiment], seed=0).rows
    assert row.method == "rare" and row.rate.value == pytest.approx(10 * 4e-4**3, rel=0.12)
    assert row.shares["own"].value == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("k", [0.1, 0.5, 0.9])
def test_the_tails_shape_is_read_from_the_histogram(k):
    weights = genpareto(k).rvs(200_000, random_state=0) * 1e-12
    tail = tail_of(histogram(weights[:50]) + histogram(weights[50:]))
    assert tail.failures == 200_000 and 1 <= tail.largest / weights.max() < 1.42
    assert tail.pareto_k == pytest.approx(k, abs=0.13)


def test_a_tail_too_short_to_fit_is_doubted_for_its_count():
    weights = np.array([1.0] * 70 + [8.0])
    tail, effective_errors = tail_of(histogram(weights)), weights.sum() ** 2 / (weights**2).sum()
    assert math.isnan(tail.pareto_k) and effective_errors > 30
    assert "too few effective errors" in tail.doubt(effective_errors, weights.sum())
    assert tail_of(histogram(weights[:70])).doubt(70, 70) is None


@pytest.mark.parametrize(
    ("gadget", "options", "reason"),
    [
        ("hgp-h", {"rounds": 1}, "needs a matching decoder"),
        ("iceberg-reflect", {}, "needs a matching decoder, not vacuous"),
        ("surface-h", {"d": 3, "hardware": "zoned"}, "too few effective errors"),
    ],
)
def test_where_it_cannot_be_trusted_it_says_so_and_samples_directly(
    gadget, options, reason, caplog
):
    grid = experiments(gadget, scheme="binary", **options)
    result = stim_aod.compare(grid, method="rare", max_shots=60, free_movement=False, seed=0)
    assert reason in caplog.text and "sampling directly" in caplog.text
    assert "estimator" not in result.stats[-1].json_metadata


@pytest.mark.slow
def test_auto_plants_paths_where_failures_are_rare_and_resumes(cli):
    command = "compare surface-h -d 7 --basis z --set p=1e-4 --precision 0.2 --json --out r.csv"
    rows = json.loads(cli(command + " --seed 0").out)
    assert {row["method"] for row in rows} == {"rare"} and rows[0]["pareto_k"] < 1
    assert all(0 < row["rate_high"] <= 1.2 * row["rate"] < 1e-4 for row in rows)
    stored = Path("r.csv").read_text()
    assert json.loads(cli(command).out) == rows
    assert Path("r.csv").read_text() == stored
    for stats in sinter.read_stats_from_csv_files("r.csv"):  # So `sinter plot` has no rate to show.
        assert stats.errors == 0 and stats.discards == stats.shots


@pytest.mark.slow
def test_auto_leaves_common_failures_to_plain_shots():
    result = stim_aod.compare(experiments("surface-h", d=3, hardware="zoned"), max_errors=100)
    assert {row.method for row in result.rows} == {"reweight"}


@pytest.mark.parametrize("decoder", ["aod-matching", "aod-logical-correlated"])
def test_a_folds_interval_stays_wide_until_its_tail_can_have_shown(decoder):
    job = proposed(Experiment("surface-s", d=3, rounds=1))
    batch = job.sampler().batch(9_000, np.random.default_rng(0))
    del batch.custom_counts["paired"]
    [early], [plain] = (
        estimates(replace(job.identity, decoder=name, **vars(batch)))
        for name in (decoder, "pymatching")
    )
    assert early.tally.rate()[:2] == plain.tally.rate()[:2] and not early.doubt
    assert early.tally.rate().high > 1.1 * plain.tally.rate().high
    metadata = job.metadata | {"engine": "aod-matching"}
    blind = replace(job.identity, decoder="aod-loss-blind", json_metadata=metadata, **vars(batch))
    assert estimates(blind)[0].tally.rate() == early.tally.rate()


REFUSED = {(seed, d) for seed in (0, 2, 4, 5, 6, 8, 415) for d in ("auto", "pymatching-correlated")}
REFUSED |= {(11, "auto"), (11, "pymatching-correlated")}


@pytest.mark.parametrize("seed", [415, *range(12)])
@pytest.mark.parametrize("decoder", ["auto", "pymatching-correlated"])
def test_any_small_model_is_sampled_rightly_or_refused(seed, decoder):
    """Some have no edge, parallel edges, or faults with a part that no detector sees."""
    random = Random(seed)
    bits, detectors, observables = random.randint(1, 9), random.randint(0, 7), random.randint(1, 2)
    lines = [f"X_ERROR({random.choice([0.003, 0.01, 0.05])}) {q}\nM {q}" for q in range(bits)]
    checks = [
        random.sample(range(detectors), min(detectors, random.choice([0, 1, 1, 2, 2, 2, 2, 3])))
        for _ in range(bits)
    ]
    for d in range(detectors):
        lines.append("DETECTOR" + "".join(f" rec[-{q + 1}]" for q in range(bits) if d in checks[q]))
    for o in range(observables):
        results = "".join(f" rec[-{q + 1}]" for q in range(bits) if random.random() < 0.35)
        lines.append(f"OBSERVABLE_INCLUDE({o}){results}")
    try:
        direct = DirectJob.of(own("\n".join(lines)), decoder)
        require_matching(direct.decoding)
        sampler = ImportanceJob.of(shared_job([direct])).sampler()
    except (stim_aod.InputError, Unsuitable):
        assert (seed, decoder) in REFUSED
        return
    assert (seed, decoder) not in REFUSED
    generator = np.random.default_rng(seed)
    weights = sampler.failures(10_000, generator)[1] / 10_000
    errors = direct.sampler().batch(100_000, generator).errors
    spread = math.sqrt(weights @ weights + (errors + 1) / 1e10)
    assert weights.sum() == pytest.approx(errors / 1e5, abs=4 * spread)
