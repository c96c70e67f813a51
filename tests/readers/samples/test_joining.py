"""Phenotypes, covariates and lists, joined to the data by ID."""

import pytest

from tensorsieve import InputError, read_data
from tensorsieve.data.calls import unpack_calls
from tests.readers.table_files import CLEAN, column, notes, quietly, read, save

SAMPLES = ["f1 a", "f1 b", "f2 c", "f2 d"]


@pytest.fixture
def study(tmp_path):
    """Reads four samples and three variants, with the given texts as the other files."""

    def read_study(target=None, own="1 2 1 2", samples=SAMPLES, **options):
        pairs = zip(samples, own.split(), strict=True)
        save(tmp_path, "".join(f"{ids} 0 0 0 {value}\n" for ids, value in pairs), "study.fam")
        save(tmp_path, "".join(f"1 rs{j} 0 {j} A G\n" for j in (1, 2, 3)), "study.bim")
        calls = bytes([0b11_10_00_10, 0b10_00_00_00, 0b01_10_11_10])  # the first sample is last
        path = save(tmp_path, b"\x6c\x1b\x01" + calls, "study.bed")
        for name in ("pheno", "covar", "keep", "extract"):
            if name in options:
                options[name] = save(tmp_path, options[name], f"{name}.txt")
        return quietly(read_data, path, target, **options)

    return read_study


def outcomes(dataset):
    return dict(zip(dataset.samples, dataset.y.tolist(), strict=True))


@pytest.mark.parametrize(
    "pheno",
    [
        "FID IID y\nf2 d 2\nf1 a 1\nf2 c 2\nf9 z 1\n",
        "#FID\tIID\ty\nf2\td\t2\nf1\ta\t1\nf2\tc\t2\nf1\tb\t-9\n",
        "FID IID\ty\nf2 d\t2\nf1 a\t1\nf2 c\t2\n",
        "# FID IID y\nf2  d\t\t2\nf1 a 1\nf2 c 2\nf1 b 0\n",
        "#IID y\nd 2\na 1\nc 2\nb NA\n",
        "f2 d 2\nf1 a 1\nf2 c 2\n",
        "d 2\na 1\nc 2\n",
        "0 d 2\n0 a 1\n0 c 2\n",
        "d d 2\na a 1\nc c 2\n",
        "mouse;y\nd;2,0\na;1,0\nc;2,0\nb;-9,0\n",
        "y,mouse\n2,d\n1,a\n2,c\n",
        '"","IID","y"\n"1","d",2\n"2","a",1\n"3","c",2\n',
        '"y"\n"d" 2\n"a" 1\n"c" 2\n',
        "IID y\nf2_d 2\nf1_a 1\nf2_c 2\n",
        "Coat colours\n\nIID,y\nd,2\na,1\nc,2\n".encode("utf-16"),
    ],
)
def test_phenotype_files_join_by_id(study, pheno):
    dataset = study(pheno=pheno)
    assert outcomes(dataset) == {"a": 1, "c": 2, "d": 2}
    assert dataset.X.rows.tolist() == [0, 2, 3]
    assert sum(note.count for note in dataset.notes if note.dropped == "samples") == 1
    assert "Kept 3 of 4 samples and 3 variants" in notes(dataset)


@pytest.mark.parametrize(
    ("own", "expected", "note"),
    [
        ("1 2 -9 NA", {"a": 1, "b": 2}, "1 is control and 2 is case"),
        ("1 2 0 2", {"a": 1, "b": 2, "d": 2}, "0 is missing"),
        ("0 1 0 -9", {"a": 0, "b": 1, "c": 0}, "0 is read as control"),
        ("0 1 2 3", {"a": 0, "b": 1, "c": 2, "d": 3}, "Kept 4 of 4"),
        ("red 0 -9 tan", {"a": "red", "d": "tan"}, "Dropped 2 samples"),
    ],
)
def test_plink_phenotype_codes(study, own, expected, note):
    dataset = study(own=own)
    assert outcomes(dataset) == expected
    assert note in notes(dataset)


def test_zero_can_be_a_class_and_keep_does_not_change_its_meaning(study):
    assert study(own="0 1 2 1", not_missing="0").y.tolist() == [0, 1, 2, 1]
    assert outcomes(study(own="0 1 2 1", keep="a\nb\n")) == {"b": 1}


@pytest.mark.parametrize("own", ["-9 -9 -9 -9", "0 0 0 0", "NA NA NA NA"])
def test_no_phenotype(study, own):
    dataset = study(own=own)
    assert (dataset.y, len(dataset)) == (None, 4)


def test_families_tell_equal_ids_apart(study):
    samples = ["1 1", "1 2", "2 1", "2 2"]
    dataset = study(samples=samples, pheno="2 1 u\n1 1 v\n1 2 w\n")
    assert outcomes(dataset) == {"1_1": "v", "1_2": "w", "2_1": "u"}
    with pytest.raises(InputError, match="add a FID column"):
        study(samples=samples, pheno="IID y\n1 u\n2 v\n")


def test_numeric_ids_are_not_confused_with_phenotypes(study):
    samples = ["0 1", "0 2", "0 3", "0 4"]
    dataset = study(samples=samples, pheno="4 1\n3 2\n2 1\n1 2\n")
    assert outcomes(dataset) == {"1": 2, "2": 1, "3": 2, "4": 1}
    assert outcomes(study(samples=samples, pheno="2 1\n1 2\n")) == {"1": 2, "2": 1}


def test_the_target_is_chosen_by_name_or_number(study):
    assert study("z", pheno="IID y z\na 1 u\nb 2 v\n").y.tolist() == ["u", "v"]
    dataset = study(4, pheno="f1 a 1 u\nf1 b 2 v\n")
    assert (dataset.y.tolist(), dataset.target) == (["u", "v"], "PHENO2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pheno": "IID y\nx 1\nw 2\n"}, "No sample .* such as 'x', 'w', and the second 'a'"),
        ({"pheno": "IID y\nA 1\nB 2\n"}, "differ in letter case"),
        ({"pheno": "IID y\na 1\na 2\n"}, "duplicate sample IDs: 'a'"),
        ({"pheno": "IID y z\na 1 1\n"}, "several columns: 'y', 'z'"),
        ({"pheno": "IID coat\na 1\n", "target": "cot"}, "Did you mean 'coat'"),
        ({"pheno": "f1 a 1\nf1 b 2\n", "target": 1}, "holds sample IDs"),
        ({"target": "coat"}, "no phenotype 'coat'"),
        ({"keep": "x\nw\n"}, "No sample in keep.txt matches"),
        ({"ignore": "rs9"}, "not a variant"),
        ({"header": True}, "does not apply to a genotype file"),
    ],
)
def test_faults_get_a_message(study, options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


@pytest.mark.parametrize(
    "keep", ["c\na\na\n", "f2 c\nf1 a\n", "#FID IID\nf2 c\nf1 a\n", "f2 c 0 0 0 1\nf1 a 0 0 0 2\n"]
)
def test_keep(study, keep):
    dataset = study(keep=keep)
    assert dataset.samples.tolist() == ["a", "c"]
    assert unpack_calls(dataset.X, [0, 2]).tolist() == [[2, 2], [2, 2]]


def test_variant_filters_see_the_kept_samples_with_or_without_a_phenotype(study):
    def ids(**options):
        return study(**options).X.variants["id"].tolist()

    assert ids(maf=0.1) == ids(maf=0.1, own="1 2 1 -9") == ["rs1", "rs2", "rs3"]
    assert ids(maf=0.1, keep="a\nb\nc\n") == ["rs1", "rs3"]
    assert ids(geno=0.1) == ids(ignore="rs3") == ["rs1", "rs2"]
    assert ids(extract="rs3 rs1\r\n".encode("utf-16")) == ["rs1", "rs3"]


def test_covariate_files(study):
    dataset = study(covar="FID IID age site\nf2 d -9 x\nf1 a 30 z\nf2 c 41.5 x\n")
    assert outcomes(dataset) == {"a": 1, "c": 1, "d": 2}
    assert column(dataset.covariates, "age") == [30, 41.5, None]
    assert column(dataset.covariates, "site") == ["z", "x", "x"]
    assert list(study(covar="f1 a 0.5 1\nf1 b 0.1 2\n").covariates) == ["COVAR1", "COVAR2"]


def test_one_file_can_hold_the_outcome_and_the_covariates(study):
    both = "IID y age note\na 1 30 x\nb 2 40 z\n"
    assert list(study("y", pheno=both, covar=both, ignore="note").covariates) == ["age"]


def test_a_table_joins_by_its_ids_and_its_copy_of_the_outcome_is_left_out(tmp_path):
    pheno = save(tmp_path, "id,status\n012,0\n007,2\n008,1\n", "pheno.csv")
    dataset = read(tmp_path, CLEAN, pheno=pheno)
    assert outcomes(dataset) == {"007": 2, "008": 1, "012": 0}
    assert (column(dataset.X, "age"), "status" in dataset.X) == ([42, 50, 70], False)
    with pytest.raises(InputError, match="leading zeros"):
        read(tmp_path, CLEAN.replace("\n00", "\n").replace("\n0", "\n"), pheno=pheno)
    with pytest.raises(InputError, match="never by row"):
        read(tmp_path, "a,b\n1,2\n3,4\n", pheno=pheno)


NUMERIC = ["0 3", "0 1", "0 4", "0 2"]


@pytest.mark.parametrize(
    "pheno",
    [
        '"","animal","d"\n"1",3,2\n"2",1,1\n"3",4,2\n"4",2,1\n',
        ",d,animal\n0,2,3\n1,1,1\n2,2,4\n3,1,2\n",
        '"animal" "d"\n"1" 3 2\n"2" 1 1\n"3" 4 2\n"4" 2 1\n',
        '"","IID","d"\n"1",3,2\n"2",1,1\n"3",4,2\n"4",2,1\n',
    ],
)
def test_row_numbers_give_way_to_a_column_of_ids(study, pheno):
    dataset = study(samples=NUMERIC, pheno=pheno)
    assert outcomes(dataset) == {"3": 2, "1": 1, "4": 2, "2": 1}
    assert ("from the column 'animal'" in notes(dataset)) == ("animal" in pheno)


def test_row_numbers_do_not_outvote_a_named_id_column(study):
    pheno = ",IID,d\n1,3,2\n2,1,1\n3,4,2\n4,9,1\n"
    assert outcomes(study(samples=NUMERIC, pheno=pheno)) == {"3": 2, "1": 1, "4": 2}


@pytest.mark.parametrize(
    "pheno",
    [
        ",animal,d\n2,3,2\n1,1,1\n4,4,2\n3,2,1\n",  # sorted after it was numbered
        "X,d,animal\n1,2,3\n2,1,1\n3,2,4\n4,1,2\n",
        ",animal,rank,d\n1,3,4,2\n2,1,3,1\n3,4,2,2\n4,2,1,1\n",
    ],
)
def test_two_columns_that_could_be_the_ids_are_refused(study, pheno):
    with pytest.raises(InputError, match="Name the column of sample IDs IID"):
        study("d", samples=NUMERIC, pheno=pheno)
    chosen = study("d", samples=NUMERIC, pheno=pheno, id_column="animal")
    assert outcomes(chosen) == {"3": 2, "1": 1, "4": 2, "2": 1}


def test_a_join_by_row_numbers_is_never_silent(study, tmp_path):
    dataset = study(samples=NUMERIC, pheno=",d\n1,2\n2,1\n3,2\n4,1\n")
    assert "row names of pheno.txt, which only count its rows" in notes(dataset)
    pheno = save(tmp_path, "animal,d\n2,u\n1,v\n", "pheno.csv")
    dataset = read(tmp_path, ",animal,snp\n1,2,AA\n2,1,AG\n", pheno=pheno)
    assert "row names of data.csv, which only count its rows" in notes(dataset)


@pytest.mark.parametrize(
    "pheno",
    [
        "FID\tIID y\nf2\td 2\nf1\ta 1\nf2\tc 2\n",
        "FID\tIID y\nf2\td\t2\nf1\ta\t1\nf2\tc\t2\n",
        "#IID y\nd\t2\na\t1\nc\t2\n",
        "d\td 2\na\ta 1\nc\tc 2\n",
        "f2 d\t2\nf1 a\t1\nf2 c\t2\n",
        "f2 d 2\nf1\ta\t1\nf2\tc\t2\n",
    ],
)
def test_tabs_and_spaces_both_separate(study, pheno):
    assert outcomes(study(pheno=pheno)) == {"a": 1, "c": 2, "d": 2}


def test_tabs_and_spaces_in_covariates_and_lists(study):
    covar = "FID\tIID\tpc1 pc2\nf1\ta\t0.5 -1\nf1\tb\t1.5 NA\nf2\tc\t2.5 3\nf2\td\t0 4\n"
    dataset = study(covar=covar, keep="f1 a\nf1\tb\nf2\tc\n")
    assert column(dataset.covariates, "pc1") == [0.5, 1.5, 2.5]
    assert column(dataset.covariates, "pc2") == [-1, None, 3]


@pytest.mark.parametrize(
    ("name", "first", "second", "could_split"),
    [
        ("coat", "dark brown", "white", False),
        ("coat colour", "dark brown", "light grey", True),
        ("tumour stage", "stage 1", "stage 2", True),
    ],
)
def test_values_between_tabs_keep_their_spaces(study, name, first, second, could_split):
    pheno = f"FID\tIID\t{name}\n0\t1\t{first}\n0\t2\t{second}\n0\t3\t{first}\n"
    dataset = study(samples=NUMERIC, pheno=pheno)
    assert outcomes(dataset) == {"1": first, "2": second, "3": first}
    assert ("at tabs only" in notes(dataset)) == could_split
