"""Every limit on cloop's work, by kind and then by stage, each with its reason.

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
    """A cap on some work. `reason` reads on from the number: what is counted, and why no more."""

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


class Safety(Limit):
    """A cap that keeps cloop from hanging, crashing or filling memory. Real code stays below it."""


class Effort(Limit):
    """A cap that trades clauses for time. With a higher one, cloop may find more."""


class Taste(Limit):
    """A cap on what is worth showing: what a person will read, or a verifier can follow."""


_listener: ContextVar[Callable[[Limit], None] | None] = ContextVar("listener", default=None)


@contextmanager
def watching(listener: Callable[[Limit], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect garbage seldom, and put the interpreter's setting back after."""
    thresholds = gc.get_threshold()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def collect_if_grown() -> None:
    """Free what earlier functions left, if much was made since. Rare collections would not."""
    if gc.get_count()[1]:
        gc.collect(1)  # Not the oldest objects, among which are the syntax trees of the file.


@contextmanager
def room_for_analysis() -> Iterator[None]:
    """Suit the interpreter to deep trees and many small terms, and put its settings back after."""
    frames = sys.getrecursionlimit()
    sys.setrecursionlimit(max(frames, PYTHON_FRAMES))
    try:
        with rare_collections():
            yield
    finally:
        sys.setrecursionlimit(frames)


# Safety: processes and files
WORKER_MEMORY = Safety(
    2 << 30, "bytes that one worker may take, so that a runaway leaves the machine usable"
)
LONGEST_WAIT = Safety(1_000_000, "seconds, past which the system's timers overflow")
CACHE_BYTES = Safety(256 << 20, "bytes of cached results, enough for several large projects")
DATABASE_BYTES = Safety(512 << 20, "bytes of a compilation database, which is read whole")
FILE_BYTES = Safety(16 << 20, "bytes of a C file, which is held several times over")
PREPROCESSED_BYTES = Safety(
    32 << 20, "bytes from the preprocessor, as macros can expand without end"
)
PREPROCESSOR_MEMORY = Safety(448 << 20, "bytes that the preprocessor may take on such macros")
PREPROCESSOR_SECONDS = Safety(
    30, "seconds for the preprocessor, which an included device would hang"
)
PREPROCESSOR_ERROR_BYTES = Safety(
    1 << 20, "bytes of its messages, of which only the first are shown"
)
PYTHON_FRAMES = Safety(20_000, "Python frames, as each level of a tree or a term takes several")

# Safety: reading C and ACSL
RESPONSE_FILES = Safety(200, "response files of one command: they may name each other without end")
OLD_STYLE_PARAMETERS = Safety(127, "parameters of an old-style definition, as many as C guarantees")
MISSING_HEADERS = Safety(200, "missing headers, each of which costs a run of the preprocessor")
STUB_NESTING = Safety(
    8, "folders above a missing header's stand-in, for names that start with `../`"
)
INCLUDE_DEPTH = Safety(200, "nested includes, as in GCC")
SEARCHED_CHARACTERS = Safety(
    2000, "characters of a line searched for a token, so that one long line stays linear"
)
BRACKET_DEPTH = Safety(256, "nested brackets, as the parser recurses")
TREE_DEPTH = Safety(400, "levels of a syntax tree, as lowering recurses")
FUNCTION_BYTES = Safety(
    512 << 10, "bytes of a preprocessed function, past which parsing takes too long"
)
DECLARATION_BYTES = Safety(256 << 10, "bytes of a declaration, as a larger one is a table of data")
MACRO_STEPS = Safety(
    100_000, "tokens from macros in one annotation, as they can expand without end"
)
MACRO_NESTING = Safety(100, "nested macro arguments, as expansion recurses")
ACSL_DEPTH = Safety(150, "levels of an ACSL term, as the parser recurses")
TRACKED_BRACKETS = Safety(
    256, "open brackets that a scan remembers, so that a token's cost is constant"
)

# Safety: lowering
CLAUSE_STEPS = Safety(20_000, "subterms of a clause, as definitions can multiply them")
NESTED_DEFINITIONS = Safety(
    30, "definitions that use each other in a row, as reading them recurses"
)
EXPRESSION_DEPTH = Safety(100, "levels of one expression, as every walk over terms recurses")
NESTED_ARMS = Safety(8, "arms of an `else if` chain, past which it is laid out flat")
BLOCK_DEPTH = Safety(100, "nested blocks, as every walk over statements recurses")
RANGE_BITS = Safety(512, "bits of an obvious range, as no C type is near that wide")
UNSEQUENCED_OPERANDS = Safety(
    15, "operands with effects that are compared in pairs, which is quadratic"
)

# Safety: terms and runs
CONSTANT_BITS = Safety(
    400, "bits of a folded constant, so that repeated squaring cannot fill memory"
)
FLAT_SUMMANDS = Safety(
    16, "summands that are flattened, as `x + x` again and again would double them"
)
FLAT_FACTORS = Safety(32, "factors that are flattened, as `x*x` again and again would double them")
SHIFT_COUNT = Safety(256, "is the longest shift that is folded, as no C type is that wide")
POLYNOMIAL_CASES = Safety(200, "cases of a value, as paths multiply")
EXPANDED_DEGREE = Safety(64, "is the highest degree that is multiplied out, as squaring doubles it")
EXPANDED_TERMS = Safety(4000, "terms of a product that is multiplied out, as they multiply")
VALUE_DEPTH = Safety(150, "levels of a symbolic value, as every walk over terms recurses")
LOOPS_IN_NEST = Safety(100, "loops in a nest, all of which are checked together")
NEST_DEPTH = Safety(12, "levels of a nest, as each executes all those inside it")
VALUE_BITS = Safety(2000, "bits of a number in a run, as squaring doubles them")
CALL_DEPTH = Safety(60, "nested logic functions in a run, as a definition may not end")

# Safety: proofs
SEARCHED_DEGREE = Safety(
    4, "is the highest degree for z3, whose arithmetic then outruns its count of work"
)
SOLVER_SECONDS = Safety(3, "seconds for a question, as z3 does not count its work on huge numbers")
GENERATIONS = Safety(40, "instances that come of each other in a row")
BASIS_ELEMENTS = Safety(
    40, "polynomials in the Gröbner basis of a proof, which can grow without bound"
)
BASIS_TERMS = Safety(400, "terms in one of those polynomials")
BASIS_BITS = Safety(512, "bits in one of their coefficients")

# Safety: contracts
SUMMARY_ROUNDS = Safety(5, "rounds for the contracts of functions that call each other")
MODULE_ROUNDS = Safety(4, "times up and down the call graph for the helpers' `requires`")
NEED_ROUNDS = Safety(3, "times that a function is analysed again under what it was found to need")

# Safety: techniques for every loop
ITERATION_FUEL = Safety(4000, "steps of one sampled iteration, whose inner loops may not end")

# Safety: techniques for open goals
SMALL_RUN_FUEL = Safety(8000, "steps of one small run, which may not end")
FITTED_FUEL = Safety(12_000, "steps of one of them, which may not end")
HORN_SECONDS = Safety(10, "seconds for Spacer, which does not count all its work")

# Safety: the algebra
SETUP_EFFORT = Safety(10**9, "calls of FLINT to read a system, which is linear and must not fail")

# Safety: Frama-C
TIMEOUTS_PER_RUN = Safety(20, "times `--timeout` to read a file and prove its lemmas, often dozens")
TIMEOUTS_PER_FUNCTION = Safety(2, "times `--timeout` to prove a function, which holds up the rest")
PROVER_ANSWERS = Safety(5000, "answers of WP's provers are kept for a file, which fit one entry")
QUESTION_SECONDS = Safety(60, "seconds for Frama-C to list its version or provers, which is quick")

# Safety: CBMC
TIMEOUTS_PER_CBMC_RUN = Safety(6, "times `--timeout` for a run of CBMC, which proves all at once")
EVALUATED_SHIFT = Safety(64, "is the greatest count by which a clause shifts, a whole word's worth")
BIT_VECTOR_WIDTH = Safety(200, "bits hold a number for the solver: three words, as of a shift")

# Safety: running C, for lint
LINT_RUN_FUEL = Safety(12_000, "steps of one run, about 30 ms")
LINT_FIXED_FUEL = Safety(200_000, "steps of a run with no input, which is the only one")
LARGEST_BLOCK = Safety(2**32, "bytes that `malloc` gives, past which it may well fail")
LINT_CALL_DEPTH = Safety(100, "nested calls in a run, as each takes several of Python's frames")

# Safety: runs that break a claim
WITNESS_FUEL = Safety(5000, "steps of one of them, which may not end")

# Effort: processes and files
SPREAD_STATEMENTS = Effort(400, "statements, below which other processes cost more than they save")
ALLOCATIONS_PER_COLLECTION = Effort(
    500_000, "objects between collections, which find nothing among terms"
)
ADVISED_TOKENS = Effort(600, "tokens of callees that are analysed only for a message, without -v")

# Effort: reading C and ACSL
UNCHECKED_BYTES = Effort(4000, "bytes of code that is not shown to the compiler once it has parsed")

# Effort: lowering
CELL_INDEX = Effort(64, "is the last constant index at which an element is a variable of its own")
CONSTANT_SUBSCRIPTS = Effort(8, "literal subscripts, past which an array is cheaper as a memory")
TABLE_ENTRIES = Effort(64, "function pointers of a constant table are known, a fact for each")
CALL_TARGETS = Effort(32, "functions in a `calls`, as each is a branch for cloop and the verifier")
OPENED_PREDICATES = Effort(
    3, "predicates within one another that are read in parts, as each may fan out"
)
KNOWN_ELEMENTS = Effort(
    16, "values of an initialiser, each of which is a fact in every later proof"
)
DISTINCT_OBJECTS = Effort(
    8, "objects that a new array is set apart from, each a fact in later proofs"
)
RECORD_FIELDS = Effort(8, "fields that a copy of a struct keeps, each of which is a variable")

# Effort: terms and runs
SEARCHED_VALUES = Effort(
    24, "values of an axiom's variable that a run tries, as its arrays are short"
)
ASSUMPTION_TRIES = Effort(6, "choices of the values that one assumption is the first to read")
FUNCTION_BRANCHES = Effort(
    80, "tests in a function with no goal, past which `LOW_EFFORT_DEPTH` holds"
)
LOW_EFFORT_DEPTH = Effort(
    8, "levels of a value in a vast function, as each question would hold them"
)
QUANTIFIED_VALUES = Effort(200, "values of a bound variable that a run tries one by one")

# Effort: proofs
RANGES_TOGETHER = Effort(4, "quantified guesses in one question, as their instances multiply")
TRIGGER_ROUNDS = Effort(5, "rounds of matching axioms and lemmas with a question's applications")
TRIGGER_MATCHES = Effort(2000, "groups of applications that one lemma is matched with in a round")
IDLE_CONVERSIONS = Effort(
    12, "conversions in an equation that are shown to be idle, at a question each"
)
TRIGGER_DEPTH = Effort(
    2, "axioms or lemmas that are applied to each other's terms in a row, as they breed"
)
TRIGGERED_INSTANCES = Effort(300, "instances of axioms and lemmas in a question")
CONTEXT_SIZE = Effort(
    500, "subterms of earlier code that a nest is told, so that the work per nest is bounded"
)
LOOSE_FACTS = Effort(12, "earlier facts that only touch a nest's values, as they seldom help")
LINEAR_WORK = Effort(2_000_000, "units of z3's work for a question, as proofs take less than that")
LOW_EFFORT_WORK = Effort(500_000, "units for one while no goal is open")
LOGIC_WORK = Effort(3_000_000, "units for one in the user's logic, whose definitions add cases")
HARD_QUESTIONS = Effort(
    3, "questions that z3 gives up in a function, after which it gets half the work"
)
BUDGET_HALVINGS = Effort(3, "times that its work is halved, so that the easy proofs still fit")
LOW_EFFORT_INSTANCES = Effort(100, "instances of quantifiers in a question that gets little work")
COUNTING_WORK = Effort(200_000, "ground facts for the bounds and ranges of one function")
STATEMENT_WORK = Effort(60, "ground facts for each statement of a nest while no goal is open")
BUDGET_ALLOWANCE = Effort(
    80, "statements are added to each nest's, so that a small one gets enough"
)
PATH_SIZE = Effort(
    700, "subterms of a path or a claim while no goal is open, as WP is slow on more"
)
NONLINEAR_WORK = Effort(
    300_000, "units of z3's work for a nonlinear question, which is proved soon or never"
)
FAILED_SEARCHES = Effort(3, "nonlinear proofs that fail in a row while no goal is open")
BRIEF_NONLINEAR_WORK = Effort(20_000, "units for each one after those, as nearly all fail too")
SIGNED_FACTORS = Effort(7, "factors of a product whose sign is reasoned about, as each adds cases")
ENUMERATED_MODULUS = Effort(4, "remainders that are tried one by one in a product")
INSTANCES = Effort(900, "instances of quantifiers in a question, as they breed")
LINKS = Effort(2, "instances in a row that each lead from one element of a memory to another")
UNFOLDINGS = Effort(2, "steps of a recursive definition, as provers take no more")
ROOT = Effort(2**16, "is the greatest number whose powers are compared with a variable's")
RELATED_OPERATIONS = Effort(
    6, "powers, or quotients by variables, that are related in pairs in a question"
)
BOUNDED_PRODUCTS = Effort(8, "products in a question that are bounded by their factors' bounds")
FACTOR_BOUNDS = Effort(6, "numbers that one such factor is compared with, at four facts each")
DISTRIBUTIONS = Effort(5, "choices that a product is split over, as each doubles it")
EQUATION_HOPS = Effort(
    3, "steps from a goal to the equations that may prove it, as far ones only cost time"
)
LOOPS_PER_CONTEXT = Effort(24, "loops that share a z3 context, which slows as definitions pile up")

# Effort: clauses
ENTRY_VALUE_DEPTH = Effort(
    8, "levels of a value that is searched for a name, as deep ones have none"
)
GUESS_SIZE = Effort(360, "subterms of a guess, past which no normal form is short enough")

# Effort: frames and variants
RANGE_STEPS = Effort(
    4, "facts in a row that a range's end is derived from, as more give nothing tight"
)
RANGE_WORK = Effort(300, "partial bounds for a range's end, as they multiply with each step")
RANGE_ENDS = Effort(8, "guesses at a range's end, each of which costs several proofs")
WRITES = Effort(80, "writes in a loop, each of which is tried against each range")
VARIANT_GUESSES = Effort(16, "variants read off the guards, each of which costs a proof")
VARIANT_COMPONENTS = Effort(80, "quantities for a lexicographic variant, each tried at each level")
VARIANT_VARIABLES = Effort(8, "variables in a synthesised variant, as the search grows with each")
VARIANT_REFINEMENTS = Effort(
    28, "counterexamples for a synthesised variant, which converges early or never"
)
VARIANT_SPLITS = Effort(4, "tests that a variant may be split on, each of which costs two searches")

# Effort: techniques for every loop
BRANCHES = Effort(30, "tests in a loop, past which only cheap guesses are made with no goal open")
BOUND_TESTS = Effort(10, "tests of each kind that suggest bounds, as a long dispatch has hundreds")
BOUNDED_VARIABLES = Effort(24, "variables that get bounds, at a dozen guesses each")
BOUNDED_PATHS = Effort(4, "next values of a variable that suggest bounds, at four guesses each")
PHASE_TESTS = Effort(4, "tests that may part two phases, each of which costs a proof")
HULL_VARIABLES = Effort(14, "variables in the affine hull, at one question each")
HULL_STATEMENTS = Effort(
    150, "statements of a loop for the affine hull, whose questions hold them all"
)
GENERATORS = Effort(16, "generators of an ideal that are proposed, as later ones are ever larger")
RECURRENCE_VARIABLES = Effort(
    14, "variables for the algebra, as elimination is exponential in them"
)
SAMPLED_VARIABLES = Effort(16, "variables in sampled states, as monomials multiply")
SAMPLED_STATEMENTS = Effort(
    150, "statements of a loop that is sampled, as each run interprets them"
)
SAMPLED_RUNS = Effort(150, "runs to sample, for loops that end at once")
SAMPLED_POINTS = Effort(170, "states to sample, which must exceed `MONOMIALS`")
SAMPLING_FUEL = Effort(100_000, "steps of all a loop's samples, about 0.1 s")
MONOMIALS = Effort(130, "monomials in a fit, which is cubic in them")
DESCRIBED_STORES = Effort(6, "stores whose elements are described, as quantifiers slow every proof")
DESCRIBED_TESTS = Effort(6, "tests of elements that are described, as quantifiers slow every proof")

# Effort: techniques for open goals
GOAL_SEARCH_WORK = Effort(
    60_000, "ground facts for a function's goals, after which no new round starts"
)
LAST_ROUND_WORK = Effort(15_000, "of those, past which the last round is skipped: it seldom pays")
ASSERTION_WORK = Effort(10_000, "of those, if the only goals are C's own `assert`s")
ASSERTION_ROUND_WORK = Effort(60_000, "of those in one round for them, which is then given up")
FOLLOWED_CASES = Effort(2, "cases of a guess whose own step is made a goal, as each step adds more")
GOAL_CASES = Effort(8, "ways out of a loop, or cases of a store, that a goal is split into")
CUTS = Effort(18, "places at which a range is cut, likely ones and then others, as they multiply")
MUTANTS = Effort(1500, "mutations of one atom at one depth, each of which is tried on runs")
OFFERED_MUTANTS = Effort(5, "mutations of one atom that go to the checker in one round")
UNTESTED_MUTANTS = Effort(16, "mutations that go to the checker where no run can test them")
SUBGOALS = Effort(
    4, "guesses of a loop whose steps become goals in a round, as each is mutated in turn"
)
SMALL_RUNS_FUEL = Effort(60_000, "steps of all the small runs of a function, about 0.2 s")
SMALL_RUN_ITERATIONS = Effort(60, "iterations of one loop in a small run, as later ones are alike")
SMALL_RUN_STATES = Effort(3, "states from one small run, so that they come from many")
FIRST_STATES = Effort(24, "states that every guess is tried on, each of which a true one costs")
SCREEN_STATES = Effort(200, "states that a guess is tried on before it goes to the checker")
SCREEN_FUEL = Effort(3_000_000, "steps to try all of a function's guesses on them, about 6 s")
ASSERTION_FUEL = Effort(300_000, "of those, if the only goals are C's own `assert`s")
GOAL_FUEL = Effort(10_000, "steps to test one goal on all the small runs")
GUESS_FUEL = Effort(4000, "steps to evaluate a guess in one state")
CONFIRMING_FUEL = Effort(20_000, "steps for a guess in all states, past which z3 is the quicker")
UNTESTABLE_STATES = Effort(6, "states in which a guess has no value, after which it is not tried")
GOAL_SEARCH_LOOPS = Effort(
    24, "loops of a function whose goals are searched for, all of them together"
)
GOAL_SEARCH_STATEMENTS = Effort(
    200, "statements of a function, past which only the first search is tried"
)
GOALS = Effort(12, "open goals that guesses are made from")
GOAL_PARTS = Effort(16, "parts of one goal, each varied in a dozen ways")
GOAL_GUARDS = Effort(2, "guards that a goal is weakened by, as each doubles the guesses")
GOAL_INDICES = Effort(2, "indices of a goal that are made bound variables")
RESTATEMENTS = Effort(24, "guesses that name an accumulator in logic, which runs seldom test")
QUANTIFIERS = Effort(2, "quantifiers in a guess of the first rounds, as their instances multiply")
CROWD = Effort(6, "proved guesses about ranges, past which those that others imply are dropped")
FITTED_RUNS = Effort(36, "runs of the function, enough for `MONOMIALS` states")
STATES_PER_RUN = Effort(30, "states from one run, so that a long one does not crowd out the others")
FITTED_POINTS = Effort(500, "states in one fit, as more add nothing")
FITTED_VARIABLES = Effort(9, "variables in a fit of degree 4, as monomials multiply")
FITTED_COUNTERS = Effort(2, "counters that cut an array into segments, at four fits each")
FITTED_ELEMENTS = Effort(50, "elements of a segment that are drawn from, as later ones are alike")
ALTERNATIVES = Effort(14, "tests that are paired in disjunctions, which is quadratic")
OCTAGON_VARIABLES = Effort(
    9, "variables that are paired in sums and differences, which is quadratic"
)
OCTAGON_CONSTANTS = Effort(6, "constants that each variable is compared with, at six guesses each")
HORN_VARIABLES = Effort(24, "variables of a loop for Spacer, which gets nowhere with more")
HORN_WORK = Effort(2_000_000, "units of z3's work for Spacer, which answers soon or never")
BLIND_HORN_WORK = Effort(
    300_000, "units where the way to a goal reads memory, which Spacer cannot see"
)
HORN_CLAUSES = Effort(120, "Horn clauses, as paths between loops multiply")
HORN_CLAUSE_SIZE = Effort(3000, "subterms of one Horn clause")

# Effort: the algebra
BINOMIAL_DEGREE = Effort(12, "is the highest degree at which short binomials are searched for")
BINOMIAL_MONOMIALS = Effort(150, "monomials in that search, which compares them in pairs")
GUESS_EFFORT = Effort(
    20_000, "calls of FLINT for guessing a closed form, before the slower sure way"
)
FULL_EFFORT = Effort(1_000_000, "calls of FLINT for each phase of `explain`, about a second")
QUICK_EFFORT = Effort(100_000, "calls of FLINT for each phase otherwise, as provers fail on more")
PATH_REPEATS = Effort(
    16, "times in a row that a run takes one path, which must exceed `SEARCHED_INVARIANT_DEGREE`"
)
SEARCHED_INVARIANT_DEGREE = Effort(
    8, "is the highest degree of an invariant that is guessed from runs, as monomials multiply"
)
SATURATIONS = Effort(
    3, "times that a proof multiplies by what is not zero, as each makes the goal larger"
)
COMBINED_DEGREE = Effort(
    4, "is the highest degree of a polynomial that may get a closed form, as monomials multiply"
)

# Effort: Frama-C
USUAL_GOAL_SECONDS = Effort(3, "seconds for a goal, past which a function's time grows in step")

# Effort: the verifiers
PROBE_SECONDS = Effort(1, "second for a prover to show that a place cannot be reached")
STRETCHES = Effort(48, "guesses at where a contract's claims about elements hold, each quantified")
STEP_BITS = Effort(32, "bits of the greatest step of an accumulator, each found by a question")
EXACT_STEP_BITS = Effort(62, "bits of it where bits are exact, for wide sums of products")
CBMC_UNWINDING = Effort(20, "turns of a loop with no contract, as CBMC's own have, are unrolled")
BIT_OPERATIONS = Effort(
    12, "`^` in one formula make it a cipher's round, of which nothing is sought"
)
BIT_RANGES = Effort(
    60, "bounds on formulas of bits are kept on a path, or else none: they stall z3"
)
COUNTED_BITS = Effort(70, "bits of a loop's bound are tried, which is more than any type has")
EXACT_COUNT_BITS = Effort(24, "bits of a bound are always exact; a longer one may be rounded up")
RELEVANT_HOPS = Effort(2, "comparisons may link a loop's test to a value that callers fix")
RANGE_DEPTH = Effort(12, "functions may wait on each other for the range of a value")
TABLE_VALUES = Effort(1024, "elements of a constant table are read for the bounds of loops")
BIT_VECTOR_WORK = Effort(2_000_000, "units of z3's work go to one question in bit-vectors")
MULTIPLIED_BITS = Effort(36, "bits of two variables are multiplied as bit-vectors, which is slow")
INLINED_NODES = Effort(
    600, "syntax nodes of a callee and its own callees are lowered in place of a call"
)
DISTINCT_ARRAYS = Effort(24, "arrays of a function are said to be distinct, a fact for each pair")

# Effort: reviews
LONG_WITNESS_RUNS = Effort(4, "further runs for a review, to pass a bound such as 1024")
LONG_WITNESS_STRETCH = Effort(30, "times the usual length and inputs of a run, for those")
SMALL_FILE_TOKENS = Effort(6000, "tokens of a file in which all of a change's callers are run")
CALLER_TOKENS = Effort(400, "tokens of callers that are run in a larger one, at 0.2 s each")

# Effort: running C, for lint
LINT_RUNS = Effort(80, "runs of one function, after which new branches are rare")
LINT_STALE_RUNS = Effort(20, "runs in a row that take no new branch, as the rest would not")
LINT_FUEL = Effort(30_000, "steps of all the runs of one function")
LINT_PERSISTENCE = Effort(4, "times as much work for a function with a loop that has not yet run")
TEXT_PERSISTENCE = Effort(8, "times as much for one that reads a text, which may end anywhere")
REVIEW_PERSISTENCE = Effort(12, "times as much for one from which a change has dropped a test")
LINT_QUESTIONS = Effort(12, "branches of one function for which z3 is asked for inputs")
SOLVED_WORK = Effort(300_000, "units of z3's work for one branch, about 50 ms")
SOLVED_TESTS = Effort(60, "tests before a branch that z3 is told of, as the nearest matter most")
SOLVED_DEPTH = Effort(24, "nested operators that z3 is told of, past which a value is a constant")
LINKED_POINTERS = Effort(6, "pointers of one function that are put into the objects of others")
LENGTH_MARGIN = Effort(16, "bytes that a loop's test may leave before the length, for a look ahead")
ROUNDS_BEFORE_CYCLE = Effort(64, "rounds of a loop before its states are compared for a long cycle")
LINT_REPEATS = Effort(3, "times that one test proposes inputs in a run, as loops repeat it")
INPUT_DEPTH = Effort(4, "links of a made-up list before its end, unless a test asks for more")
INPUT_POINTERS = Effort(8, "pointers of a made-up array before a null one, so that it ends")
LIKE_INPUTS = Effort(70, "inputs in a row that get one chosen value, so that a text ends")
ROUNDS_BEFORE_LOOKAHEAD = Effort(40, "rounds of a loop before a look ahead, which most never need")
LOOP_PERIOD = Effort(8, "rounds after which a loop's changes may repeat, as each is kept")
SHORTEST_ACCELERATION = Effort(
    600, "rounds that are run one by one, as acceleration forgets arrays"
)
EXACT_ACCELERATIONS = Effort(
    6, "accelerations that keep the counts which would stop a state from repeating"
)
LOOKAHEAD_ROUNDS = Effort(40, "paths and retries in one look ahead, as paths multiply")
TRACED_INPUTS = Effort(8, "inputs followed in one value, as a checksum depends on them all")

# Effort: runs that break a claim
WITNESS_RUNS = Effort(300, "random runs, about 0.1 s")

# Taste: processes and files
QUOTED_CHARACTERS = Taste(
    200, "characters of an error that a message repeats, to keep it on a line"
)
QUOTED_TOKEN = Taste(40, "characters of a token that a message repeats, to keep it short")

# Taste: reading C and ACSL
SYNTAX_ERRORS = Taste(50, "errors from the preprocessor, as later ones follow from the first")

# Taste: clauses
ENTRY_VALUE_SIZE = Taste(14, "subterms of a start value, past which `\\at` reads better")
MODEST_NUMBER = Taste(
    2**24, "is the largest bound that says something of the program and not of its types"
)
CLAUSE_SIZE = Taste(90, "subterms of a clause, past which nobody reads it")

# Taste: frames and variants
VARIANT_LEVELS = Taste(3, "levels of a lexicographic variant, whose weights then pass 64 bits")

# Taste: contracts
ENSURED_VALUES = Taste(6, "written values that get an `ensures`, as more belong to no small helper")
RELATED_SCALARS = Taste(12, "variables that guesses for a contract compare with each other")
DIGITS = Taste(9, "digits of a number whose bound is listed for each iteration")
LOST_DIGITS = Taste(22, "divisions by a constant are followed, each with a bound of its own")
SHOWN_START = Taste(6, "subterms of a variable's first value stand for it in a loop's bound")
SMALLEST_TYPE = Taste(126, "is the least bound that is put down to the range of a type")
UNWOUND = Taste(256, "iterations that only a type allows are still given to CBMC to unwind")
THRESHOLDS = Taste(8, "numbers of a function that are tried as bounds in its contract")
ENSURED_CASES = Taste(3, "conditions under which one value is given")
ENSURED_SIZE = Taste(32, "subterms of an `ensures`, past which the code reads better")

# Taste: techniques for every loop
OVERSHOOT = Taste(9, "is the distance past a guard from which a bound is no longer the guard's")
FINAL_TEST_SIZE = Taste(12, "subterms of a final test that is worth stating as it is")
GUARDED_TERMS = Taste(5, "terms of an equation that is also stated for as long as nothing wraps")
HINTED_SHIFT = Taste(8, "is the longest shift that a hint spells out step by step")
HULL_COEFFICIENT = Taste(
    100_000, "is the largest coefficient that is not an accident of a counterexample"
)
RELATION_DEGREE = Taste(8, "is the highest degree of a relation that provers can follow")
VALUE_DEGREE = Taste(12, "is the highest degree of an equation that defines one variable")
RELATION_TERMS = Taste(24, "terms of an equation that provers can follow")
RELATION_BITS = Taste(40, "bits of a coefficient in such an equation")
SAMPLED_TERMS = Taste(12, "terms of a sampled equation, as longer ones fit by chance")
FITTED_NUMERATOR = Taste(10**8, "is the largest numerator that is not an accident of the modulus")
FITTED_DENOMINATOR = Taste(10**4, "is the largest denominator that is not such an accident")
CURVE_COEFFICIENT = Taste(
    5000, "is the largest coefficient of a curve that was fitted through enough points"
)
ELEMENT_SIZE = Taste(40, "subterms of an element's value, past which nobody reads it")
CLAUSE_LENGTH = Taste(120, "characters of a clause that no proof needs: one long line")
EQUATION_LENGTH = Taste(240, "characters of such an equation with products, as provers lose them")

# Taste: techniques for open goals
LEAST_GAIN = Taste(3, "instances that a guess must add on the runs, as fewer are an accident")
FITTED_TERMS = Taste(8, "terms of a fitted equation, as longer ones fit by chance")

# Taste: the algebra
SHORT_VECTOR_BITS = Taste(
    16, "bits of an exponent in a relation among bases that is taken for a real one"
)
EXPLAINED_PATHS = Taste(16, "paths through a loop in `explain`, which prints each one")

# Taste: CBMC
UNROLLED_INSTANCES = Taste(
    4096, "instances of one clause's quantifiers are as many as SAT can take"
)
LISTED_VARIABLES = Taste(
    32, "plain variables in an `assigns`, past which CBMC is quicker if it finds them itself"
)
FREE_INSTANCES = Taste(8, "instances cost so little that a clause is written for checks to come")
UNASKED_INSTANCES = Taste(256, "instances are as many as a clause that no goal needs may have")

# Taste: reviews
GITHUB_ANNOTATIONS = Taste(10, "annotations of one level that Actions shows for a step")

# Taste: running C, for lint
RUN_INPUTS = Taste(300, "inputs of one run, as a finding needs a short one")
SHOWN_STATES = Taste(4, "states of a run that are shown, as it may have millions")
SHOWN_INPUTS = Taste(12, "inputs of a run that are shown, those behind the fault first")

# Taste: runs that break a claim
WITNESS_STATES = Taste(40, "iterations of a run that a reader will follow")

for _name, _value in list(globals().items()):
    if isinstance(_value, Limit):
        _value.name = _name.lower().replace("_", "-")
