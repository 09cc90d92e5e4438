import numpy as np
import pytest

import mcsolve
from mcsolve import InputError, NotUniqueError
from mcsolve.formats import read, read_matrix
from mcsolve.formats.vectors import read_reward, read_vector


def measures(path):
    return mcsolve.solve(read(path)).measures


@pytest.mark.parametrize(
    "name",
    [
        "prism/cluster.sm.tra",
        "prism/cluster.sm.rows.tra",
        "prism/cluster.sm.exact.tra",
        "prism/cluster.sm.pexp",
        "storm/cluster2.drn",
    ],
)
def test_every_form_of_the_cluster_gives_the_published_measure(public, name):
    assert measures(public / name)["premium"] == pytest.approx(0.9999615335623628, abs=1e-12)


def test_the_forms_of_the_cluster_agree_on_rewards(public):
    split, joined = (read(public / f"prism/cluster.sm.{end}") for end in ("tra", "pexp"))
    assert len(split.variables) == len(joined.variables) == 11
    alone = read_reward(public / "prism/cluster.sm1.srew", 276)
    assert alone.tolist() == split.rewards["percent_op"].tolist()
    assert alone.tolist() == joined.rewards["percent_op"].tolist()
    # Storm prints its rewards for actions to six digits.
    repairs = pytest.approx(mcsolve.solve(joined).measures["num_repairs"], rel=1e-6)
    assert measures(public / "storm/cluster2.drn")["num_repairs"] == repairs


@pytest.mark.parametrize("name", ["prism/dice.tra", "prism/dice.tra.gz", "storm/die.tra"])
def test_the_die_is_fair_from_its_own_start(public, name):
    pi = mcsolve.solve(read(public / name)).pi
    assert pi.tolist() == pytest.approx([0] * 7 + [1 / 6] * 6, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "name", ["prism/robot.tra", "storm/two_dice.drn", "storm/mdp_general.tra", "umb/small-test.umb"]
)
def test_decision_processes_are_refused(public, name):
    with pytest.raises(InputError, match="MDP"):
        read(public / name)


@pytest.mark.parametrize(
    ("name", "states", "kind"),
    [
        ("prism/lec3.tra", 6, "dtmc"),
        ("storm/brp-16-2.drn.xz", 677, "dtmc"),
        ("storm/crowds5_5.tra", 8607, "dtmc"),
        ("umb/polling2.umb", 12, "ctmc"),
        ("umb/simple2.umb", 5, "ctmc"),
    ],
)
def test_models_with_a_start(public, name, states, kind):
    chain = read(public / name)
    assert (chain.states, chain.kind, chain.warnings) == (states, kind, ())
    assert chain.initial[0] == 1


@pytest.mark.parametrize("name", ["prism/dtmc-deadlocks.tra", "storm/ctmc.tra"])
def test_models_with_several_ends_and_no_start(public, name):
    with pytest.raises(NotUniqueError):
        mcsolve.solve(read(public / name))


@pytest.mark.parametrize("name", ["MAT.jl_sparse_v7.mat", "MAT.jl_sparse_v7.3.mat"])
def test_matlab_files(public, name):
    path = public / "hdf5" / name
    with pytest.raises(InputError, match=r"sparse_eye \(20x20\).*sparse_random.*--dataset"):
        read(path)
    random = read_matrix(path, dataset="sparse_random")
    assert random.toarray().tolist() == [[0, 6, 0], [8, 0, 1], [0, 0, 9]]
    assert read_matrix(path, dataset="sparse_zeros").nnz == 0
    assert read_matrix(path, dataset="sparse_logical").sum() == 5
    with pytest.raises(InputError, match="complex"):
        read(path, dataset="sparse_complex")


def test_dense_matlab_arrays_are_turned_back(public):
    found = read_matrix(public / "hdf5/mat73_testfile1.mat", dataset="data.arr_two_three")
    assert found.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_symmetric_weights_give_their_row_sums(public):
    path, name = public / "hdf5/cellrank_adata_50.h5ad", "obsp/connectivities"
    chain, sums = read(path, dataset=name, normalize=True), read_matrix(path, dataset=name).sum(1)
    assert len(set(chain.names)) == 50
    assert np.allclose(mcsolve.solve(chain).pi, sums / sums.sum(), rtol=1e-12, atol=0)


def test_credit_ratings_end_in_default(public):
    chain = read(public / "csv/JLT.csv")
    assert len(chain.warnings) == 1
    assert mcsolve.solve(chain).pi.tolist() == [0] * 7 + [1]


@pytest.mark.parametrize("stem", ["test_matrix_1", "test_matrix_2"])
def test_tables_with_their_vectors(public, stem):
    chain = read(public / f"csv/{stem}.csv")
    published = read_vector(public / f"csv/{stem}_stationary_distribution.csv", chain)
    assert np.allclose(mcsolve.solve(chain).pi, published, rtol=0, atol=1e-8)
