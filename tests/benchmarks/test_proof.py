from scipy import sparse

from benchmarks import chains, proof


def test_the_report_judges_the_bound_and_says_how_many_chains_it_saw(tmp_path, monkeypatch):
    sparse.save_npz(tmp_path / "overflow210.npz", chains.overflow(5, 5).rates)
    monkeypatch.delenv("MCSOLVE_PUBLIC", raising=False)
    text = proof.report(tmp_path, ["overflow210", "tandem"])
    assert "| overflow (210, 210) | 36 |" in text and "| skipped: " in text
    assert "on 1 of 9 chains" in text and "(at most 1e-06: met)" in text
    monkeypatch.setattr(proof, "BOUND_TARGET", 1e-16)
    assert "(at most 1e-16: **missed**)" in proof.report(tmp_path, ["overflow210"])
