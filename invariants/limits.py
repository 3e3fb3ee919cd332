"""Every limit on cloop's work, each with its reason.

A limit is a number. Where it cuts work short, the code says so through `cut`, `exceeded_by` or
`report`, and whoever is `watching` hears of it.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")


class Limit(int):
    """`reason` reads on from the number: it says what is counted, and why no more."""

    name: str
    reason: str

    def __new__(cls, value: int, reason: str) -> Limit:
        limit = super().__new__(cls, value)
        limit.reason = reason
        return limit

    def report(self) -> None:
        if listener := _listener.get():
            listener(self)

    def exceeded_by(self, amount: float) -> bool:
        if amount > self:
            self.report()
        return amount > self

    def cut(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The first items, as many as are allowed."""
        for count, item in enumerate(items, 1):
            if self.exceeded_by(count):
                return
            yield item


_listener: ContextVar[Callable[[Limit], None] | None] = ContextVar("listener", default=None)


@contextmanager
def watching(listener: Callable[[Limit], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def room_for_analysis() -> Iterator[None]:
    """Suit the interpreter to deep trees and many small terms, and put its settings back after."""
    frames, thresholds = sys.getrecursionlimit(), gc.get_threshold()
    sys.setrecursionlimit(max(frames, PYTHON_FRAMES))
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        sys.setrecursionlimit(frames)
        gc.set_threshold(*thresholds)


# Processes and files
WORKER_MEMORY = Limit(
    2 << 30, "bytes that one worker may take, so that a runaway leaves the machine usable"
)
LONGEST_WAIT = Limit(1_000_000, "seconds, past which the system's timers overflow")
CACHE_BYTES = Limit(256 << 20, "bytes of cached results, enough for several large projects")
SPREAD_STATEMENTS = Limit(400, "statements, below which other processes cost more than they save")
DATABASE_BYTES = Limit(512 << 20, "bytes of a compilation database, which is read whole")
FILE_BYTES = Limit(16 << 20, "bytes of a C file, which is held several times over")
PREPROCESSED_BYTES = Limit(
    32 << 20, "bytes from the preprocessor, as macros can expand without end"
)
PREPROCESSOR_MEMORY = Limit(448 << 20, "bytes that the preprocessor may take on such macros")
PREPROCESSOR_SECONDS = Limit(
    30, "seconds for the preprocessor, which an included device would hang"
)
PREPROCESSOR_ERROR_BYTES = Limit(
    1 << 20, "bytes of its messages, of which only the first are shown"
)
PYTHON_FRAMES = Limit(20_000, "Python frames, as each level of a tree or a term takes several")
ALLOCATIONS_PER_COLLECTION = Limit(
    50_000, "objects between collections, which find nothing among terms"
)
QUOTED_CHARACTERS = Limit(
    200, "characters of an error that a message repeats, to keep it on a line"
)
QUOTED_TOKEN = Limit(40, "characters of a token that a message repeats, for the same reason")

# Reading C and ACSL
RESPONSE_FILES = Limit(200, "response files of one command: they may name each other without end")
OLD_STYLE_PARAMETERS = Limit(127, "parameters of an old-style definition, as many as C guarantees")
MISSING_HEADERS = Limit(200, "missing headers, each of which costs a run of the preprocessor")
SYNTAX_ERRORS = Limit(50, "errors from the preprocessor, as later ones follow from the first")
STUB_NESTING = Limit(
    8, "folders above a missing header's stand-in, for names that start with `../`"
)
INCLUDE_DEPTH = Limit(200, "nested includes, as in GCC")
SEARCHED_CHARACTERS = Limit(
    2000, "characters of a line searched for a token, so that one long line stays linear"
)
BRACKET_DEPTH = Limit(256, "nested brackets, as the parser recurses")
TREE_DEPTH = Limit(400, "levels of a syntax tree, as lowering recurses")
FUNCTION_BYTES = Limit(
    512 << 10, "bytes of a preprocessed function, past which parsing takes too long"
)
DECLARATION_BYTES = Limit(256 << 10, "bytes of a declaration, as a larger one is a table of data")
MACRO_STEPS = Limit(100_000, "tokens from macros in one annotation, as they can expand without end")
MACRO_NESTING = Limit(100, "nested macro arguments, as expansion recurses")
ACSL_DEPTH = Limit(150, "levels of an ACSL term, as the parser recurses")
TRACKED_BRACKETS = Limit(
    256, "open brackets that a scan remembers, so that a token's cost is constant"
)
UNCHECKED_BYTES = Limit(4000, "bytes of code that is not shown to the compiler once it has parsed")

# Lowering
CELL_INDEX = Limit(64, "is the last constant index at which an element is a variable of its own")
CONSTANT_SUBSCRIPTS = Limit(8, "literal subscripts, past which an array is cheaper as a memory")
CLAUSE_STEPS = Limit(20_000, "subterms of a clause, as definitions can multiply them")
OPENED_PREDICATES = Limit(
    3, "predicates within one another that are read in parts, as each may fan out"
)
NESTED_DEFINITIONS = Limit(30, "definitions that use each other in a row, as reading them recurses")
EXPRESSION_DEPTH = Limit(100, "levels of one expression, as every walk over terms recurses")
NESTED_ARMS = Limit(8, "arms of an `else if` chain, past which it is laid out flat")
BLOCK_DEPTH = Limit(100, "nested blocks, as every walk over statements recurses")
KNOWN_ELEMENTS = Limit(16, "values of an initialiser, each of which is a fact in every later proof")
DISTINCT_OBJECTS = Limit(
    8, "objects that a new array is set apart from, each a fact in later proofs"
)
RECORD_FIELDS = Limit(8, "fields that a copy of a struct keeps, each of which is a variable")
RANGE_BITS = Limit(512, "bits of an obvious range, as no C type is near that wide")
UNSEQUENCED_OPERANDS = Limit(
    15, "operands with effects that are compared in pairs, which is quadratic"
)

# Terms and runs
SEARCHED_VALUES = Limit(
    24, "values of an axiom's variable that a run tries, as its arrays are short"
)
ASSUMPTION_TRIES = Limit(6, "choices of the values that one assumption is the first to read")
CONSTANT_BITS = Limit(
    400, "bits of a folded constant, so that repeated squaring cannot fill memory"
)
FLAT_SUMMANDS = Limit(
    16, "summands that are flattened, as `x + x` again and again would double them"
)
FLAT_FACTORS = Limit(32, "factors that are flattened, as `x*x` again and again would double them")
SHIFT_COUNT = Limit(256, "is the longest shift that is folded, as no C type is that wide")
POLYNOMIAL_CASES = Limit(200, "cases of a value, as paths multiply")
EXPANDED_DEGREE = Limit(64, "is the highest degree that is multiplied out, as squaring doubles it")
EXPANDED_TERMS = Limit(4000, "terms of a product that is multiplied out, as they multiply")
VALUE_DEPTH = Limit(150, "levels of a symbolic value, as every walk over terms recurses")
FUNCTION_BRANCHES = Limit(80, "tests in a function with no goal, past which `THRIFTY_DEPTH` holds")
THRIFTY_DEPTH = Limit(8, "levels of a value in a vast function, as each question would hold them")
LOOPS_IN_NEST = Limit(100, "loops in a nest, all of which are checked together")
NEST_DEPTH = Limit(12, "levels of a nest, as each executes all those inside it")
VALUE_BITS = Limit(2000, "bits of a number in a run, as squaring doubles them")
QUANTIFIED_VALUES = Limit(200, "values of a bound variable that a run tries one by one")
CALL_DEPTH = Limit(60, "nested logic functions in a run, as a definition may not end")

# Proofs
RANGES_TOGETHER = Limit(4, "quantified guesses in one question, as their instances multiply")
TRIGGER_ROUNDS = Limit(5, "rounds of matching axioms and lemmas with a question's applications")
TRIGGER_MATCHES = Limit(2000, "groups of applications that one lemma is matched with in a round")
UNWRAPPED = Limit(12, "conversions in an equation that are shown to be idle, at a question each")
TRIGGER_DEPTH = Limit(
    2, "axioms or lemmas that are applied to each other's terms in a row, as they breed"
)
TRIGGERED_INSTANCES = Limit(300, "instances of axioms and lemmas in a question")
CONTEXT_SIZE = Limit(
    500, "subterms of earlier code that a nest is told, so that the work per nest is bounded"
)
LOOSE_FACTS = Limit(12, "earlier facts that only touch a nest's values, as they seldom help")
SEARCHED_DEGREE = Limit(
    4, "is the highest degree for z3, whose arithmetic then outruns its count of work"
)
LINEAR_WORK = Limit(2_000_000, "units of z3's work for a question, as proofs take less than that")
THRIFTY_WORK = Limit(500_000, "units for one while no goal is open")
LOGIC_WORK = Limit(3_000_000, "units for one in the user's logic, whose definitions add cases")
HARD_QUESTIONS = Limit(
    3, "questions that z3 gives up in a function, after which it gets half the work"
)
BUDGET_HALVINGS = Limit(3, "times that its work is halved, so that the easy proofs still fit")
THRIFTY_INSTANCES = Limit(100, "instances of quantifiers in a question that gets little work")
STATEMENT_WORK = Limit(60, "ground facts for each statement of a nest while no goal is open")
BUDGET_ALLOWANCE = Limit(80, "statements are added to each nest's, so that a small one gets enough")
PATH_SIZE = Limit(700, "subterms of a path or a claim while no goal is open, as WP is slow on more")
NONLINEAR_WORK = Limit(
    300_000, "units of z3's work for a nonlinear question, which is proved soon or never"
)
SOLVER_SECONDS = Limit(3, "seconds for a question, as z3 does not count its work on huge numbers")
SIGNED_FACTORS = Limit(7, "factors of a product whose sign is reasoned about, as each adds cases")
ENUMERATED_MODULUS = Limit(4, "remainders that are tried one by one in a product")
INSTANCES = Limit(900, "instances of quantifiers in a question, as they breed")
GENERATIONS = Limit(40, "instances that come of each other in a row")
UNFOLDINGS = Limit(2, "steps of a recursive definition, as provers take no more")
DISTRIBUTIONS = Limit(5, "choices that a product is split over, as each doubles it")
BASIS_ELEMENTS = Limit(
    40, "polynomials in the Gröbner basis of a proof, which can grow without bound"
)
BASIS_TERMS = Limit(400, "terms in one of those polynomials")
BASIS_BITS = Limit(512, "bits in one of their coefficients")
EQUATION_HOPS = Limit(
    3, "steps from a goal to the equations that may prove it, as far ones only cost time"
)
LOOPS_PER_CONTEXT = Limit(24, "loops that share a z3 context, which slows as definitions pile up")

# Clauses
ENTRY_VALUE_SIZE = Limit(14, "subterms of a start value, past which `\\at` reads better")
ENTRY_VALUE_DEPTH = Limit(
    8, "levels of a value that is searched for a name, as deep ones have none"
)
MODEST_NUMBER = Limit(
    2**24, "is the largest bound that says something of the program and not of its types"
)
CLAUSE_SIZE = Limit(90, "subterms of a clause, past which nobody reads it")
GUESS_SIZE = Limit(360, "subterms of a guess, past which no normal form is short enough")

# Frames and variants
RANGE_STEPS = Limit(
    4, "facts in a row that a range's end is derived from, as more give nothing tight"
)
RANGE_WORK = Limit(300, "partial bounds for a range's end, as they multiply with each step")
RANGE_ENDS = Limit(8, "guesses at a range's end, each of which costs several proofs")
WRITES = Limit(80, "writes in a loop, each of which is tried against each range")
VARIANT_GUESSES = Limit(16, "variants read off the guards, each of which costs a proof")
VARIANT_COMPONENTS = Limit(80, "quantities for a lexicographic variant, each tried at each level")
VARIANT_LEVELS = Limit(3, "levels of a lexicographic variant, whose weights then pass 64 bits")
VARIANT_VARIABLES = Limit(8, "variables in a synthesised variant, as the search grows with each")
VARIANT_REFINEMENTS = Limit(
    28, "counterexamples for a synthesised variant, which converges early or never"
)
VARIANT_SPLITS = Limit(4, "tests that a variant may be split on, each of which costs two searches")

# Contracts
ENSURED_VALUES = Limit(6, "written values that get an `ensures`, as more belong to no small helper")
ENSURED_CASES = Limit(3, "conditions under which one value is given")
ENSURED_SIZE = Limit(32, "subterms of an `ensures`, past which the code reads better")
SUMMARY_ROUNDS = Limit(5, "rounds for the contracts of functions that call each other")

# Techniques for every loop
BRANCHES = Limit(30, "tests in a loop, past which only cheap guesses are made with no goal open")
OVERSHOOT = Limit(9, "is the distance past a guard from which a bound is no longer the guard's")
BOUND_TESTS = Limit(10, "tests of each kind that suggest bounds, as a long dispatch has hundreds")
FINAL_TEST_SIZE = Limit(12, "subterms of a final test that is worth stating as it is")
BOUNDED_VARIABLES = Limit(24, "variables that get bounds, at a dozen guesses each")
BOUNDED_PATHS = Limit(4, "next values of a variable that suggest bounds, at four guesses each")
GUARDED_TERMS = Limit(5, "terms of an equation that is also stated for as long as nothing wraps")
PHASE_TESTS = Limit(4, "tests that may part two phases, each of which costs a proof")
HINTED_SHIFT = Limit(8, "is the longest shift that a hint spells out step by step")
HULL_VARIABLES = Limit(14, "variables in the affine hull, at one question each")
HULL_STATEMENTS = Limit(
    150, "statements of a loop for the affine hull, whose questions hold them all"
)
HULL_COEFFICIENT = Limit(
    100_000, "is the largest coefficient that is not an accident of a counterexample"
)
RELATION_DEGREE = Limit(8, "is the highest degree of a relation that provers can follow")
VALUE_DEGREE = Limit(12, "is the same for an equation that defines one variable")
RELATION_TERMS = Limit(24, "terms of an equation that provers can follow")
RELATION_BITS = Limit(40, "bits of a coefficient in such an equation")
GENERATORS = Limit(16, "generators of an ideal that are proposed, as later ones are ever larger")
RECURRENCE_VARIABLES = Limit(14, "variables for the algebra, as elimination is exponential in them")
SAMPLED_VARIABLES = Limit(16, "variables in sampled states, as monomials multiply")
SAMPLED_STATEMENTS = Limit(150, "statements of a loop that is sampled, as each run interprets them")
SAMPLED_TERMS = Limit(12, "terms of a sampled equation, as longer ones fit by chance")
SAMPLED_RUNS = Limit(150, "runs to sample, for loops that end at once")
SAMPLED_POINTS = Limit(170, "states to sample, which must exceed `MONOMIALS`")
ITERATION_FUEL = Limit(4000, "steps of one sampled iteration, whose inner loops may not end")
SAMPLING_FUEL = Limit(100_000, "steps of all a loop's samples, about 0.1 s")
MONOMIALS = Limit(130, "monomials in a fit, which is cubic in them")
FITTED_NUMERATOR = Limit(10**8, "is the largest numerator that is not an accident of the modulus")
FITTED_DENOMINATOR = Limit(10**4, "is the same for a denominator")
CURVE_COEFFICIENT = Limit(
    5000, "is the largest coefficient of a curve that was fitted through enough points"
)
DESCRIBED_STORES = Limit(6, "stores whose elements are described, as quantifiers slow every proof")
DESCRIBED_TESTS = Limit(6, "tests of elements that are described, for the same reason")
ELEMENT_SIZE = Limit(40, "subterms of an element's value, past which nobody reads it")
CLAUSE_LENGTH = Limit(120, "characters of a clause that no proof needs: one long line")

# Techniques for open goals
LEAST_GAIN = Limit(3, "instances that a guess must add on the runs, as fewer are an accident")
AIMED_WORK = Limit(60_000, "ground facts for a function's goals, after which no new round starts")
FOLLOWED_CASES = Limit(2, "cases of a guess whose own step is made a goal, as each step adds more")
GOAL_CASES = Limit(8, "ways out of a loop, or cases of a store, that a goal is split into")
CUTS = Limit(18, "places at which a range is cut, likely ones and then others, as they multiply")
MUTANTS = Limit(1500, "mutations of one atom at one depth, each of which is tried on runs")
OFFERED_MUTANTS = Limit(5, "mutations of one atom that go to the checker in one round")
UNTESTED_MUTANTS = Limit(16, "that go there where no run can tell the true ones")
LEADS = Limit(
    4, "guesses of a loop whose steps become goals in a round, as each is mutated in turn"
)
SMALL_RUN_FUEL = Limit(8000, "steps of one small run, which may not end")
SMALL_RUNS_FUEL = Limit(60_000, "steps of all the small runs of a function, about 0.2 s")
SMALL_RUN_ITERATIONS = Limit(60, "iterations of one loop in a small run, as later ones are alike")
SMALL_RUN_STATES = Limit(3, "states from one small run, so that they come from many")
FIRST_STATES = Limit(24, "states that every guess is tried on, each of which a true one costs")
SCREEN_STATES = Limit(200, "states that a guess is tried on before it goes to the checker")
SCREEN_FUEL = Limit(3_000_000, "steps to try all of a function's guesses on them, about 6 s")
GOAL_FUEL = Limit(10_000, "steps to test one goal on all the small runs")
GUESS_FUEL = Limit(4000, "steps to evaluate a guess in one state")
CONFIRMING_FUEL = Limit(20_000, "steps for a guess in all states, past which z3 is the quicker")
UNTESTABLE_STATES = Limit(6, "states in which a guess has no value, after which it is not tried")
AIMED_LOOPS = Limit(24, "loops of a function whose goals are searched for, all of them together")
AIMED_STATEMENTS = Limit(200, "statements of a function, past which only the first search is tried")
GOALS = Limit(12, "open goals that guesses are made from")
GOAL_PARTS = Limit(16, "parts of one goal, each varied in a dozen ways")
GOAL_GUARDS = Limit(2, "guards that a goal is weakened by, as each doubles the guesses")
GOAL_INDICES = Limit(2, "indices of a goal that are made bound variables")
FITTED_RUNS = Limit(36, "runs of the function, enough for `MONOMIALS` states")
FITTED_FUEL = Limit(12_000, "steps of one of them, which may not end")
STATES_PER_RUN = Limit(30, "states from one run, so that a long one does not crowd out the others")
FITTED_POINTS = Limit(500, "states in one fit, as more add nothing")
FITTED_VARIABLES = Limit(9, "variables in a fit of degree 4, as monomials multiply")
FITTED_TERMS = Limit(8, "terms of a fitted equation, as longer ones fit by chance")
FITTED_COUNTERS = Limit(2, "counters that cut an array into segments, at four fits each")
FITTED_ELEMENTS = Limit(50, "elements of a segment that are drawn from, as later ones are alike")
ALTERNATIVES = Limit(14, "tests that are paired in disjunctions, which is quadratic")
OCTAGON_VARIABLES = Limit(
    9, "variables that are paired in sums and differences, which is quadratic"
)
OCTAGON_CONSTANTS = Limit(6, "constants that each variable is compared with, at six guesses each")
HORN_VARIABLES = Limit(24, "variables of a loop for Spacer, which gets nowhere with more")
HORN_WORK = Limit(2_000_000, "units of z3's work for Spacer, which answers soon or never")
BLIND_HORN_WORK = Limit(
    300_000, "units where the way to a goal reads memory, which Spacer cannot see"
)
HORN_SECONDS = Limit(10, "seconds for Spacer, which does not count all its work")
HORN_CLAUSES = Limit(120, "Horn clauses, as paths between loops multiply")
HORN_CLAUSE_SIZE = Limit(3000, "subterms of one Horn clause")

# The algebra
BINOMIAL_DEGREE = Limit(12, "is the highest degree at which short binomials are searched for")
BINOMIAL_MONOMIALS = Limit(150, "monomials in that search, which compares them in pairs")
SETUP_EFFORT = Limit(10**9, "calls of FLINT to read a system, which is linear and must not fail")
SHORT_VECTOR_BITS = Limit(
    16, "bits of an exponent in a relation among bases that is taken for a real one"
)
GUESS_EFFORT = Limit(
    20_000, "calls of FLINT for guessing a closed form, before the slower sure way"
)
FULL_EFFORT = Limit(1_000_000, "calls of FLINT for each phase of `explain`, about a second")
QUICK_EFFORT = Limit(100_000, "calls of FLINT for each phase otherwise, as provers fail on more")
EXPLAINED_PATHS = Limit(16, "paths through a loop in `explain`, which prints each one")
PATH_REPEATS = Limit(
    16, "times in a row that a run takes one path, which must exceed `SEARCHED_INVARIANT_DEGREE`"
)
SEARCHED_INVARIANT_DEGREE = Limit(
    8, "is the highest degree of an invariant that is guessed from runs, as monomials multiply"
)
SATURATIONS = Limit(
    3, "times that a proof multiplies by what is not zero, as each makes the goal larger"
)
COMBINED_DEGREE = Limit(
    4, "is the highest degree of a polynomial that may get a closed form, as monomials multiply"
)

# Frama-C
TIMEOUTS_PER_RUN = Limit(20, "times `--timeout` to read a file and prove its lemmas, often dozens")
TIMEOUTS_PER_FUNCTION = Limit(2, "times `--timeout` to prove a function, which holds up the rest")
USUAL_GOAL_SECONDS = Limit(3, "seconds for a goal, past which a function's time grows in step")
QUESTION_SECONDS = Limit(60, "seconds for Frama-C to list its version or provers, which is quick")

# CBMC
STRETCHES = Limit(48, "guesses at where a contract's claims about elements hold, each quantified")
STEP_BITS = Limit(32, "bits of the greatest step of an accumulator, each found by a question")
CBMC_UNWINDING = Limit(20, "turns of a loop with no contract, as CBMC's own have, are unrolled")
TIMEOUTS_PER_CBMC_RUN = Limit(6, "times `--timeout` for a run of CBMC, which proves all at once")
UNROLLED_INSTANCES = Limit(
    4096, "instances of one clause's quantifiers are as many as SAT can take"
)
FREE_INSTANCES = Limit(8, "instances cost so little that a clause is written for checks to come")
UNASKED_INSTANCES = Limit(256, "instances are as many as a clause that no goal needs may have")
EVALUATED_SHIFT = Limit(31, "is the greatest count by which a clause shifts, as any `int` allows")
INLINED_NODES = Limit(
    600, "syntax nodes of a callee and its own callees are lowered in place of a call"
)
DISTINCT_ARRAYS = Limit(24, "arrays of a function are said to be distinct, a fact for each pair")

# Reviews
LONG_WITNESS_RUNS = Limit(4, "further runs for a review, to pass a bound such as 1024")
LONG_WITNESS_STRETCH = Limit(30, "times the usual length and inputs of a run, for those")
GITHUB_ANNOTATIONS = Limit(10, "annotations of one level that Actions shows for a step")
SMALL_FILE_TOKENS = Limit(6000, "tokens of a file in which all of a change's callers are run")
CALLER_TOKENS = Limit(400, "tokens of callers that are run in a larger one, at 0.2 s each")

# Running C, for lint
LINT_RUNS = Limit(80, "runs of one function, after which new branches are rare")
LINT_STALE_RUNS = Limit(20, "runs in a row that take no new branch, as the rest would not")
LINT_RUN_FUEL = Limit(12_000, "steps of one run, about 30 ms")
LINT_FIXED_FUEL = Limit(200_000, "steps of a run with no input, which is the only one")
LINT_FUEL = Limit(30_000, "steps of all the runs of one function")
LINT_REPEATS = Limit(3, "times that one test proposes inputs in a run, as loops repeat it")
INPUT_DEPTH = Limit(4, "links of a made-up list before its end, unless a test asks for more")
RUN_INPUTS = Limit(300, "inputs of one run, as a finding needs a short one")
LIKE_INPUTS = Limit(70, "inputs in a row that get one chosen value, so that a text ends")
FIRST_LOOK = Limit(40, "rounds of a loop before a look ahead, which most never need")
LOOP_PERIOD = Limit(8, "rounds after which a loop's changes may repeat, as each is kept")
SHORTEST_LEAP = Limit(600, "rounds that are run one by one, as a leap forgets arrays")
EXACT_LEAPS = Limit(6, "leaps that keep the counts which would stop a state from repeating")
LOOKAHEAD_ROUNDS = Limit(40, "paths and retries in one look ahead, as paths multiply")
SHOWN_STATES = Limit(4, "states of a run that are shown, as it may have millions")
LARGEST_BLOCK = Limit(2**32, "bytes that `malloc` gives, past which it may well fail")
LINT_CALL_DEPTH = Limit(100, "nested calls in a run, as each takes several of Python's frames")
SHOWN_INPUTS = Limit(12, "inputs of a run that are shown, those behind the fault first")
TRACED_INPUTS = Limit(8, "inputs followed in one value, as a checksum depends on them all")

# Runs that break a claim
WITNESS_RUNS = Limit(300, "random runs, about 0.1 s")
WITNESS_FUEL = Limit(5000, "steps of one of them, which may not end")
WITNESS_STATES = Limit(40, "iterations of a run that a reader will follow")

for _name, _value in list(globals().items()):
    if isinstance(_value, Limit):
        _value.name = _name.lower().replace("_", "-")
