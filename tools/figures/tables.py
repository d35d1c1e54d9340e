"""The tables of the manual. Each function measures one, and returns its rows, headings first."""
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean, median

from inspecting import inspection
from measuring import PROGRAMS, Bench, Document, Results, installed, printed_figure
from serving import server

Rows = list[list[str]]

COLLECTORS = "lazy,mark-sweep,mostly-parallel,incremental,generational,snapshot"
HOUKI = "houki collect/lazy"
PEERS = "--allocators=jemalloc,mimalloc,tcmalloc"
ALONE = "--allocators=none"
STALL = "--figure=longest stall: "
TIME, PEAK = "wall_seconds", "peak_bytes"
MIB = 1 << 20

# The arguments of `footprint`, and what they come to.
FOOTPRINTS = {
    "idle_buffers 10000 65536": "10,000 buffers of 64 KiB, barely used",
    "many_threads 500 100 4096": "500 threads that each made 100 blocks",
    "aligned_pages 256 4096": "256 MiB of page-aligned pages",
    "idle_burst 100 96 4096 12": "100 MiB live, 12 s after a burst of 96",
    "reclaimer 8 32768 1500": "One thread frees for eight, 150 MiB live (peak)",
    "regrow 2 256 0": "Two buffers doubled to 256 MiB each (peak)",
    "fragments 400 1000 50": "One block in 50 left of 400 MiB, trimmed",
    "huge_refill 500 2000 100": "One in 2,000 left of 500 MiB, 100 s after a trim",
    "stale_stdout 300": "A queue loses 300 MiB after a line is printed (peak)",
    "sparse_leak 1024 300": "300 MiB lost beside an untouched 1 GiB (peak)",
    "leak_after_burst 300 600": "600 MiB lost after 300 were freed (peak since)",
    "aligned_leak 300 2048 64": "300 MiB lost in blocks aligned to 64 KiB (peak)",
}
SLEEPING = ("idle_burst", "huge_refill")


def ratio(result: Document, baseline: Document, measure: str = TIME) -> float:
    pairs = zip(result[measure]["runs"], baseline[measure]["runs"])
    return float(median(own / other for own, other in pairs))


def middle(result: Document, measure: str) -> float:
    return float(result[measure]["median"])


def label(allocator: str) -> str:
    setting = allocator.removeprefix("houki ").removesuffix("/lazy")
    return allocator if setting == allocator else f"Houki `{setting}`"


def time_and_memory(runs: list[Results], allocator: str, baseline: str) -> str:
    means = (geometric_mean(ratio(run[allocator], run[baseline], measure) for run in runs)
             for measure in (TIME, PEAK))
    return " / ".join(f"{mean:.2f}" for mean in means)


def against(baseline: str, runs: dict[str, Results], allocators: list[str], has_mean: bool) -> Rows:
    rows = [["Time / memory", *runs, *["Geometric mean"] * has_mean]]
    rows.append([f"{baseline} (s / MiB)", *(
        f"{middle(run[baseline], TIME):.2f} / {middle(run[baseline], PEAK) / MIB:.0f}"
        for run in runs.values()), *[""] * has_mean])
    for name in allocators:
        mean = [f"**{time_and_memory(list(runs.values()), name, baseline)}**"] * has_mean
        cells = (time_and_memory([run], name, baseline) for run in runs.values())
        rows.append([label(name), *cells, *mean])
    return rows


def programs(bench: Bench) -> Rows:
    modes = "--mode=collect,ignore-free,report,quarantine"
    runs = {name: bench.compare(bench.workload(name), PEERS, modes) for name in PROGRAMS}
    houki = [HOUKI, "houki ignore-free/lazy", "houki report", "houki quarantine/lazy"]
    return against("glibc", runs, ["jemalloc", "mimalloc", "tcmalloc", *houki], True)


def shapes(bench: Bench) -> Rows:
    runs = {name: bench.compare(bench.workload("shapes", name), PEERS)
            for name in ("batches", "table", "heirs", "buffers")}
    return against("mimalloc", runs, ["glibc", "jemalloc", "tcmalloc", HOUKI], True)


def allocation(bench: Bench) -> Rows:
    runs = {name: bench.compare(bench.workload(name), PEERS)
            for name in ("threads", "handoff", "growth")}
    return against("glibc", runs, ["jemalloc", "mimalloc", "tcmalloc", HOUKI], False)


def memory(bench: Bench) -> Rows:
    """One run of each, since these figures hardly vary. Those that sleep do so beside the rest."""
    libraries = {"glibc": "", "jemalloc": installed("jemalloc"), "mimalloc": installed("mimalloc"),
                 "Houki": str(bench.build / "libhouki.so")}
    commands = {f"`{shape.split()[0]}`: {title}": bench.workload("footprint", *shape.split())
                for shape, title in FOOTPRINTS.items()}
    commands["Python with 200 idle threads"] = [PROGRAMS["python"][0], "idle_threads.py", "200"]
    with (ThreadPoolExecutor(len(SLEEPING) * len(libraries)) as side_by_side,
          ThreadPoolExecutor(1) as in_turn):
        runs = {title: [(side_by_side if command[1] in SLEEPING else in_turn)
                        .submit(printed_figure, command, library) for library in libraries.values()]
                for title, command in commands.items()}
    return [["Resident MiB", *libraries]] + [
        [title, *(str(run.result()) for run in row)] for title, row in runs.items()]


def start(bench: Bench) -> Rows:
    results = bench.compare(["true"], PEERS, "--no-statistics", f"--runs={200 * bench.rounds}")
    return [["`true`", "Time (ms)", "/ glibc", "Peak (MiB)"]] + [
        [label(name), f"{middle(results[name], TIME) * 1000:.2f}",
         f"{ratio(results[name], results['glibc']):.2f}",
         f"{middle(results[name], PEAK) / MIB:.2f}"]
        for name in ("glibc", "jemalloc", "mimalloc", "tcmalloc", HOUKI)]


def collectors(bench: Bench) -> Rows:
    options = [ALONE, "--warmups=0", f"--collector={COLLECTORS}", STALL]
    peer = f"--library=bdwgc={bench.build / 'bench' / 'bdwgc-shim.so'}"
    trees = bench.compare(bench.workload("trees"), *options, peer)
    latency = bench.compare(bench.workload("latency"), *options, peer)
    large = bench.compare(bench.workload("latency", 1024), *options, "--runs=3")

    def cost(results: Results, name: str) -> list[str]:
        result = results[name]
        return [f"{middle(result, TIME):.2f} s ({ratio(result, results['bdwgc']):.2f})",
                f"{middle(result, PEAK) / MIB:.0f}"]

    rows = [["", "`trees`: time (/ bdwgc)", "MiB", "`latency`: time (/ bdwgc)", "MiB", "Stall (ms)",
             "With 1 GB live"]]
    for name in [f"houki collect/{each}" for each in COLLECTORS.split(",")] + ["bdwgc", "glibc"]:
        stalls = [f"{middle(results[name], 'figure'):.1f}" if name in results else ""
                  for results in (latency, large)]
        shown = f"`{name.partition('/')[2]}`" if "/" in name else name
        rows.append([shown, *cost(trees, name), *cost(latency, name), *stalls])
    return rows


def scaling(bench: Bench) -> Rows:
    often = ["--min-heap=1M", "--growth=0"]
    series: list[tuple[str, list[int], Callable[[int], list[str]], list[str]]] = [
        ("Idle threads", [50, 500], lambda count: bench.workload("crowd", count, 0), often),
        ("Mappings", [200, 2000], lambda count: bench.workload("crowd", 0, count), often),
        ("Live MB in `latency`", [100, 1000], lambda size: bench.workload("latency", size),
         ["--growth=25"]),
    ]
    rows = [["Growing tenfold", "From", "Pause (ms)", "To", "Pause (ms)", "Ratio"]]
    for title, sizes, command, options in series:
        pauses = [[min(entry["pause_ms"] for entry in
                       bench.statistics(command(size), *options)["timeline"][-5:])
                   for size in sizes] for _ in range(bench.rounds)]
        small, large = (median(column) for column in zip(*pauses))
        rows.append([title, str(sizes[0]), f"{small:.2f}", str(sizes[1]), f"{large:.2f}",
                     f"{median(after / before for before, after in pauses):.1f}"])
    return rows


def marking(bench: Bench) -> Rows:
    def mean_marked(trigger: str) -> float:
        statistics = bench.statistics(bench.workload("phases"), f"--trigger={trigger}")
        return float(statistics["marked_bytes"] / statistics["collections"])

    def late_marked(collector: str) -> float:
        statistics = bench.statistics(bench.workload("latency"), f"--collector={collector}")
        timeline = statistics["timeline"]
        late = [entry["marked_bytes"] for entry in timeline if entry["heap_bytes"] > 330 * MIB]
        return float(sum(late) / len(late))

    rows = [["Marked in each collection", "With", "KiB", "With", "KiB"]]
    for title, measure, names in (("`phases`", mean_marked, ("stack", "volume")),
                                  ("`latency`, once built", late_marked, ("generational", "lazy"))):
        rows.append([title, *(cell for name in names
                              for cell in (f"`{name}`", f"{measure(name) / 1024:,.0f}"))])
    return rows


def reports(bench: Bench) -> Rows:
    rows = [["Lost blocks", "Stacks", "Without Houki (s)", "With a JSON report (s)"]]
    for stacks in (10_000, 100_000):
        path = bench.build / "bench" / "report.json"
        results = bench.compare(bench.workload("lost", stacks), ALONE, "--mode=report",
                                f"--report={path}", "--warmups=0", "--runs=3")
        path.unlink()
        rows.append([f"{100 * stacks:,}", f"{stacks:,}",
                     *(f"{middle(results[name], TIME):.2f}" for name in ("glibc", "houki report"))])
    return rows


def families(bench: Bench) -> Rows:
    ways = [(call, garbage) for call in ("malloc", "near") for garbage in ("clean", "garbage")]

    def milliseconds(*arguments: str) -> float:
        return float(bench.houki("run", "--", *bench.workload("families", *arguments)).split()[3])

    rows = [["Ten traversals (ms)", "`malloc`", "With garbage", "Families", "With garbage"]]
    for shape in ("list", "tree"):
        times = [[milliseconds(shape, *way) for way in ways] for _ in range(3 * bench.rounds)]
        rows.append([shape.capitalize(), *(f"{median(column):.1f}" for column in zip(*times))])
    return rows


def exact(bench: Bench) -> Rows:
    names = ["cheney", "depth-first", "hierarchical", "ordered", "ordered:bit", "ordered:bitmap",
             "lisp2", "two-finger", "generational", "generational:cards", "train", "refcount",
             "deferred-refcount"]
    published = {"cheney": "14 to 15%", "deferred-refcount": "13 to 17%"}
    rounds = [[bench.scheme("mixed.scm", name) for name in names] for _ in range(bench.rounds)]
    rows = [["Collector", "Time (s)", "Collecting", "Longest pause (ms)", "Peak (MiB)",
             "Published"]]
    for name, runs in zip(names, zip(*rounds)):
        share = median(run["total_pause_ms"] / 1000 / run[TIME] for run in runs)
        time, pause, peak = (median(run[key] for run in runs)
                             for key in (TIME, "max_pause_ms", PEAK))
        rows.append([f"`{name}`", f"{time:.2f}", f"{share:.1%}", f"{pause:.1f}",
                     f"{peak / MIB:.0f}", published.get(name, "")])
    return rows


def distributed(bench: Bench) -> Rows:
    rows = [["Ranks", "Return messages for each reference", "Messages in a global collection",
             "Its time (ms)"]]
    for ranks in (2, 4, 8):
        runs = [bench.on_ranks(ranks, "references") for _ in range(bench.rounds)]
        keys = ("returns_per_reference", "collection_messages", "collection_ms")
        returns, messages, time = (median(run[key] for run in runs) for key in keys)
        rows.append([str(ranks), f"{returns:.4f}", f"{messages:.0f}", f"{time:.0f}"])
    return rows


TABLES: dict[str, Callable[[Bench], Rows]] = {
    table.__name__: table
    for table in (programs, shapes, allocation, memory, start, collectors, server, scaling, marking,
                  reports, inspection, families, exact, distributed)}
