import io
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tensorsieve import TensorClassifier, load

pytestmark = pytest.mark.usefixtures("plain_report")


def test_predictions_equal_pythons(cli, study):
    cli("fit study.csv --target y --out run --folds 0 QUICK")
    study[["b", "e", "d", "c", "a", "id"]].to_csv("new.csv", index=False)
    table = cli("predict run/model.npz new.csv --interval 0.9").table()
    model, X = load("run"), study[list("abcde")]
    assert table.columns[:4].tolist() == ["sample", "predicted", "p_case", "p_control"]
    assert table["sample"].tolist() == study["id"].tolist()
    assert table["predicted"].tolist() == model.predict(X).tolist()
    expected = np.hstack([model.predict_proba(X), *model.predict_interval(X, 0.9)])
    np.testing.assert_allclose(table.iloc[:, 2:], expected, rtol=1e-6)

    Path("keep.txt").write_text("s3\ns5\n")
    assert cli("predict run new.csv --keep keep.txt --out some.tsv.gz").out == ""
    assert pd.read_csv("some.tsv.gz", sep="\t")["sample"].tolist() == ["s3", "s5"]
    assert cli("predict run new.csv --out new.csv").is_refusal("inputs")
    assert cli("predict run new.csv --interval 95").is_refusal("between 0 and 1")
    assert cli("predict new.csv new.csv").is_refusal("not a tensorsieve model")
    assert cli("predict absent new.csv").is_refusal("no model")


def test_spellings_of_missing_carry_over_from_the_fit(cli, study):
    cli("fit study.csv --target y --out run --folds 0 --missing-values lost QUICK")
    study.assign(a="lost").to_csv("new.csv", index=False)
    assert "not seen in training" not in cli("predict run new.csv").err
    Path("run/model.npz").rename("copy.npz")
    assert "not seen in training" not in cli("predict copy.npz new.csv").err
    assert "not seen in training" in cli("predict copy.npz new.csv --missing-values gone").err


def test_a_model_alone_knows_its_text_columns(cli, study):
    study["code"] = study["y"].map({"case": "1.1", "control": "1.10"})
    study[["code", "c", "y"]].to_csv("codes.csv", index=False)
    cli("fit codes.csv --target y --text-columns code --out run --folds 0 QUICK")
    Path("run/model.npz").rename("copy.npz")
    assert cli("predict copy.npz codes.csv").table()["predicted"].tolist() == study["y"].tolist()


def test_standard_streams_that_hold_only_text(cli, study, monkeypatch):
    cli("fit study.csv --target y --out run --folds 0 QUICK")
    for line in ("predict run study.csv", "scan study.csv --target y", "simulate --n 9 --p 4"):
        expected = cli(line).out
        monkeypatch.setattr("sys.stdin", io.StringIO(Path("study.csv").read_text()))
        with redirect_stdout(io.StringIO()) as out:
            assert cli(line.replace("study.csv", "-")).status == 0
        assert out.getvalue() == expected != ""


def test_a_model_fitted_on_an_array(cli, study):
    X = (study[list("abcde")] == "u").to_numpy(int)
    model = TensorClassifier(n_chains=2, n_warmup=10, n_draws=40).fit(X, study["y"])
    model.save("model.npz")
    np.savetxt("new.csv", X, "%d", ",")
    assert cli("predict model.npz new.csv").table()["predicted"].tolist() == [*model.predict(X)]


def test_every_genotype_format_predicts_alike(cli, real_data):
    lct = real_data / "genotypes" / "LCT"
    cli(f"fit {lct}.bed --pheno {lct}_population.tsv --out run --folds 0 --budget 1e7 QUICK")
    bed, *others = (cli(f"predict run {lct}.{end}") for end in ("bed", "pgen", "raw", "vcf.gz"))
    assert bed.table()["p_TSI"].std() > 0.1
    assert [other.out for other in others] == [bed.out] * 3
