"""The ablation benchmark finds what a source of candidates is needed for."""

import sys

from benchmarks import ablation

STRIDE = "void f(int n) { int i = 0; while (i < n) i += 2; }"
COUNT = """/*@ requires 0 <= n && \\valid_read(a + (0 .. n - 1));
    ensures \\result == 0 ==> \\forall integer k; 0 <= k < n ==> a[k] < 9; */
int f(int *a, int n) { int c = 0; for (int i = 0; i < n; i++) c += a[i] > 7; return c; }"""


def rows(capsys, *words):
    ablation.main(list(map(str, words)))
    return {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()[2:]}


def test_only_the_source_of_a_needed_clause_loses_the_file(tmp_path, capsys):
    (tmp_path / "even.c").write_text(STRIDE)
    judge = f"{sys.executable} -c \"import sys; sys.exit('% 2' not in open(sys.argv[1]).read())\""
    found = rows(capsys, tmp_path, "--judge", judge)
    assert found["counters.strides"] == ["1", "1", "1", "1", f"{tmp_path.name}/even.c"]
    assert found["arrays.written"] == ["0", "0", "0", "0"]
    assert [name for name, row in found.items() if len(row) > 4] == ["counters.strides"]


def test_two_mutations_that_cover_for_each_other_are_missed_only_together(tmp_path, capsys):
    names = ["mutations:QuantifierBlock.segments", "mutator:Mutator._with_bound_replaced"]
    (tmp_path / "small.c").write_text(COUNT)
    alone = rows(capsys, tmp_path, "--only", *names)
    assert list(alone.values()) == [["1", "1", "0", "0"]] * 2
    ((*_, used, rerun, changed, lost),) = rows(
        capsys, tmp_path, "--together", "--only", *names
    ).values()
    assert (used, rerun, changed) == ("1", "1", "1")
    assert int(lost) > 0
