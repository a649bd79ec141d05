// What a callback keeps from one call to a later one: records and flags for a monitor, sums, and traces.
#include "habits/remedy.hpp"

#include <cstdint>
#include <map>
#include <utility>

namespace harness {
namespace {

/// The solution grows. From the time `from` on, the callback calls `note(t, value)` for each value.
Trial noting(PetscReal from, const std::function<void(PetscReal t, PetscReal value)> &note) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      if (t >= from) note(t, PetscRealPart(u[j][i]));
      return heat(u, i, j) + 0.05 * u[j][i] + 0.1;
    });
  });
  trial.steps = 300;
  trial.options += " -ts_swept_depth 3";
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  return trial;
}

PetscReal overRanks(PetscReal value, MPI_Op op) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPIU_REAL, op, PETSC_COMM_WORLD);
  return value;
}

CASE(records, thatSetTheStep) {
  for (const PetscReal from : {0.0, 4.02}) {
    PetscReal largest = 0;
    Trial trial = noting(from, [&](PetscReal, PetscReal value) { largest = std::max(largest, value); });
    trial.monitor = [&](Solver &solver) {
      if (solver.seen.step % 10 > 0) return;
      const PetscReal speed = overRanks(std::exchange(largest, 0), MPI_MAX);
      if (speed > 0) ok(TSSetTimeStep(solver.ts, 0.1 / (1 + speed)));
    };
    expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "keeps a running maximum");

    const Outcome thinned = runSwept(trial, "-ts_swept_monitor_interval 10");
    expectAgreement(thinned, runPetsc(trial));
    expectSchedule(thinned, TS_SWEPT_SCHEDULE_SWEPT);
  }
}

CASE(records, behindPointers) {
  static std::unique_ptr<std::unique_ptr<PetscReal>> largest;
  for (const PetscReal from : {0.0, 4.02}) {
    largest = std::make_unique<std::unique_ptr<PetscReal>>(std::make_unique<PetscReal>(0));
    Trial trial = noting(from, [](PetscReal, PetscReal value) { **largest = std::max(**largest, value); });
    trial.monitor = [](Solver &solver) {
      if (solver.seen.step % 10 == 0) solver.note(overRanks(std::exchange(**largest, 0), MPI_MAX));
    };
    expectMention(holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO).why, "keeps a running maximum");
  }
}

// The first call sets this one, and no other does until the monitor has reset it.
CASE(records, thatAreOnlyReported) {
  static PetscReal least;
  Trial trial = noting(0, [](PetscReal, PetscReal value) { least = std::min(least, 1 + value); });
  trial.monitor = [](Solver &solver) {
    if (solver.seen.step % 10 == 0)
      solver.note(std::min<PetscReal>(overRanks(std::exchange(least, 1e30), MPI_MIN), 99));
  };
  least = 1e30;
  holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
}

CASE(records, thatNoMonitorReadsSweepIfThatIsDeclared) {
  PetscReal largest = 0;
  Trial trial = noting(0, [&](PetscReal, PetscReal value) { largest = std::max(largest, value); });
  expectMention(runSwept(trial).why, "If none reads it, use -ts_swept_pure");
  largest = 0;
  trial.options += " -ts_swept_pure";
  holdToPetsc(trial);
}

// In the upper half of a word, a count near 32,000 makes that look like an address below the stack.
CASE(records, areNotCountersThatLookLikeAddresses) {
  alignas(8) static std::array<std::int32_t, 2> kept;
  for (const bool both : {false, true}) {
    Trial trial = noting(0, [=](PetscReal, PetscReal) {
      kept[0] += both ? 4 : 0;
      kept[1]++;
    });
    trial.prepare = [before = trial.prepare](Solver &solver) {
      before(solver);
      kept = {0, static_cast<std::int32_t>(reinterpret_cast<std::uintptr_t>(&solver) >> 32) / 16 * 15};
    };
    holdToPetsc(trial);
  }
}

CASE(records, areNotCountersTimersConstantsOrCursors) {
  struct {
    std::int32_t calls = 0;
    float beside = 1.5; // Together they look like a double.
    PetscReal flops = 0, seconds = 0, last = 0, constant = 0, latest = -1, nextReport = 0;
  } kept;
  Trial trial = noting(0, [&](PetscReal t, PetscReal value) {
    const double start = MPI_Wtime();
    kept.calls++;
    kept.flops += 9;
    kept.last = value;
    if (kept.constant == 0) kept.constant = std::acos(-1.0);
    kept.latest = std::max(kept.latest, t);
    if (t >= kept.nextReport) kept.nextReport += 2.5;
    kept.seconds += MPI_Wtime() - start;
  });
  trial.drive = [&](Solver &solver) {
    kept = {};
    solver.solve();
    expect(kept.constant == std::acos(-1.0) && kept.nextReport > 29 && kept.nextReport < 33,
           "the numbers as they were");
  };
  holdToPetsc(trial);
}

struct Status {
  PetscInt calls = 0, raised = 0; // They share a word.
  bool byte = false;
  PetscReal excess = 0;
};

/// The monitor makes the status new, and shortens dt whenever `raise` has changed that on any rank.
Trial quenched(Status &status, const std::function<void(PetscReal t, PetscReal value)> &raise) {
  Trial trial = noting(0, [&status, raise](PetscReal t, PetscReal value) {
    status.calls++;
    raise(t, value);
  });
  trial.monitor = [&status](Solver &solver) {
    const bool raised = overRanks(status.raised + status.byte + status.excess, MPI_MAX) > 0 && solver.seen.step > 0;
    if (raised) ok(TSSetTimeStep(solver.ts, 0.9 * solver.dt()));
    solver.note(raised);
    status = {};
  };
  return trial;
}

CASE(flags, areSeenAtTheirOwnStep) {
  static Status inStaticMemory;
  static std::unique_ptr<Status> behindAPointer = std::make_unique<Status>();
  Status onTheStack;
  const auto passing = [](PetscReal value) { return value > 6 && value < 6.05; };
  for (Status *status : {&inStaticMemory, behindAPointer.get(), &onTheStack}) {
    const std::map<std::string, std::function<void(PetscReal, PetscReal)>> raisers{
        {"for good", [=](PetscReal, PetscReal value) { status->raised |= value > 9; }},
        {"for a while", [=](PetscReal, PetscReal value) { status->byte |= passing(value); }},
        {"to a value", [=](PetscReal, PetscReal value) { status->excess = value > 9 ? value - 9 : status->excess; }},
        {"at a time", [=](PetscReal t, PetscReal) { status->raised |= t > 20.02 && t < 20.07; }}};
    for (const auto &[how, raise] : raisers)
      for (const char *method : {"-ts_rk_type 4", "-ts_rk_type 2a -ts_adapt_type none"}) {
        describe(how + " " + method);
        Trial trial = quenched(*status, raise);
        trial.options += std::string(" ") + method;
        const Outcome outcome = runSwept(trial);
        expectAgreement(outcome, runPetsc(trial));
        expect(outcome.warnings.empty() && outcome.schedule != TS_SWEPT_SCHEDULE_CLASSIC, "boxes");
      }
  }
}

// A step that is taken again would get a rate from the future. In all other steps, F shows nothing of the memory.
CASE(flags, ofACacheThatOnlyMovesForwardAreSetBack) {
  static PetscReal latest, rate, inflow;
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > latest) std::tie(latest, rate) = std::pair{t, 1 + t / 10};
    return pointwise(program.da, U, F, [](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + inflow * rate; });
  };
  for (const PetscInt opening : {20, 45, 150})
    for (const char *options : {"", " -ts_swept_depth 3"}) {
      Trial trial = programWith(callback, [](Solver &) { latest = -1; });
      trial.steps = 200;
      trial.options += options;
      trial.monitor = [=](Solver &solver) { inflow = solver.seen.step / 2 == opening / 2; };
      holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
    }
}

CASE(flags, thatAreRaisedOnceCostOneRun) {
  Status status;
  Trial trial = quenched(status, [&](PetscReal t, PetscReal) { status.raised |= t > 2.02 && t < 2.07; });
  trial.steps = 600;
  holdToPetsc(trial);
}

CASE(flags, thatNoMonitorCanSeeTooSoonSweep) {
  bool raised = false;
  Trial trial = noting(0, [&](PetscReal, PetscReal value) { raised |= value > 9; });
  trial.monitor = nullptr;
  trial.drive = [&](Solver &solver) {
    raised = false;
    solver.solve();
    solver.note(overRanks(raised, MPI_MAX));
  };
  holdToPetsc(trial);
}

/// The callback calls `gauge(t, step, value)` for one point, which lies at the edge of a block.
Trial gauged(const std::function<void(PetscReal t, PetscInt step, PetscReal value)> &gauge) {
  Trial trial = programWith([=](Program &program, PetscReal t, Vec U, Vec F) {
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      if (i == 0 && j == 1) gauge(t, Solver::of(program.ts).step(), PetscRealPart(u[j][i]));
      return heat(u, i, j) + 0.05 * u[j][i] + 0.1;
    });
  });
  trial.steps = 200;
  trial.options += " -ts_swept_depth 3";
  return trial;
}

// Each rank's own value counts, so that of a rank which only borrows the point must stay as it is.
CASE(records, ofAProbeStayWithItsOwner) {
  static PetscReal probe;
  for (const PetscReal threshold : {0.0, 4.0}) {
    Trial trial =
        gauged([=](PetscReal, PetscInt, PetscReal value) { probe = std::max<PetscReal>(value - threshold, 0); });
    trial.prepare = [before = trial.prepare](Solver &solver) { before(solver), probe = 0; };
    trial.monitor = [](Solver &solver) { solver.note(solver.seen.step > 0 ? probe : 0); };
    holdToPetsc(trial);
    trial.drive = withIdleHook;
    if (threshold == 0) holdToPetsc(trial, TS_SWEPT_SCHEDULE_HALO);
  }
}

CASE(histories, inVariablesArePetscs) {
  static std::array<PetscReal, 1024> kept;
  static std::vector<PetscReal> onTheHeap(kept.size());
  static std::size_t count;
  const std::map<std::string, std::function<void(PetscReal, PetscInt, PetscReal)>> gauges{
      {"a sum", [](PetscReal, PetscInt, PetscReal value) { kept[0] += value; }},
      {"a sum from some time on", [](PetscReal t, PetscInt, PetscReal value) { kept[0] += t > 5.02 ? value : 0; }},
      {"a sum of a forcing", [](PetscReal t, PetscInt, PetscReal) { kept[0] += std::sin(t); }},
      {"a mean", [](PetscReal, PetscInt, PetscReal value) { kept[0] += 0.01 * (value - kept[0]); }},
      {"a count of events", [](PetscReal, PetscInt, PetscReal value) { count += value > 4; }},
      {"a time of arrival",
       [](PetscReal t, PetscInt, PetscReal value) { kept[0] += kept[0] == 0 && value > 4 ? t : 0; }},
      {"a peak", [](PetscReal t, PetscInt, PetscReal value) { kept[0] = std::max(kept[0], value * std::sin(t)); }},
      {"an alarm", [](PetscReal, PetscInt, PetscReal value) { count |= value > 4 && value < 900; }},
      {"a trace by step", [](PetscReal, PetscInt step, PetscReal value) { kept[step] = value; }},
      {"a trace on the heap", [](PetscReal, PetscInt step, PetscReal value) { onTheHeap[step] = value; }},
      {"a trace by call", [](PetscReal, PetscInt, PetscReal value) { kept[count++ % kept.size()] = value; }}};
  for (const auto &[how, gauge] : gauges) {
    if (worldSize() == 1 && (how == "a peak" || how == "an alarm")) continue; // No other rank takes a part of these.
    describe(how);
    Trial trial = gauged(gauge);
    trial.prepare = [before = trial.prepare](Solver &solver) {
      before(solver);
      kept = {};
      std::fill(onTheHeap.begin(), onTheHeap.end(), count = 0);
    };
    trial.drive = [](Solver &solver) {
      solver.solve();
      solver.notes.assign(kept.begin(), kept.end());
      solver.notes.insert(solver.notes.end(), onTheHeap.begin(), onTheHeap.end());
      solver.note(static_cast<PetscReal>(count));
    };
    expectMention(holdFallbackToPetsc(trial).why, "keeps something over its calls");
    expectSchedule(runSwept(trial, "-ts_swept_pure"), TS_SWEPT_SCHEDULE_SWEPT);
  }
}

CASE(histories, areRightAfterAFallbackForAnotherCause) {
  PetscReal sum = 0;
  Trial trial = programWith([&](Program &program, PetscReal, Vec U, Vec F) {
    std::size_t next = 0;
    PetscCall(VecAXPY(program.medium, 0.01, U));
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      sum += PetscRealPart(u[j][i]);
      return heat(u, i, j) + program.plainMedium[next++];
    });
  });
  trial.drive = [&](Solver &solver) {
    sum = 0;
    solver.solve();
    solver.note(sum);
    solver.note(programOf(solver).medium);
  };
  expectMention(holdFallbackToPetsc(trial).why, "plain array");
}

// Single steps are searched only now and then.
CASE(histories, thatBeginUnderAHookOrCannotBeSetBackAreErrors) {
  PetscReal sum = 0;
  Trial hooked = gauged([&](PetscReal t, PetscInt, PetscReal value) { sum += t > 5.02 ? value : 0; });
  hooked.prepare = [before = hooked.prepare](Solver &solver) {
    before(solver);
    ok(TSSetPostStep(solver.ts, [](TS) -> PetscErrorCode { return PETSC_SUCCESS; }));
  };
  std::vector<PetscReal> list;
  std::map<PetscInt, PetscReal> arrivals;
  Trial mapping = noting(0, [&](PetscReal t, PetscReal value) {
    if (value > 4) arrivals.emplace(static_cast<PetscInt>(std::min<PetscReal>(value, 1000)), t);
  });
  mapping.prepare = [&, before = mapping.prepare](Solver &solver) { before(solver), arrivals.clear(); };
  for (const Trial &trial :
       {hooked, mapping, gauged([&](PetscReal, PetscInt, PetscReal value) { list.push_back(value); })}) {
    expectMention(refusalOf(trial), "cannot be taken back");
    expectAgreement(runSwept(trial, "-ts_swept_schedule classic"), runPetsc(trial));
  }
}

CASE(histories, inVecsArePetscs) {
  const std::map<std::string, std::function<PetscReal(PetscReal, PetscReal, PetscReal)>> updates{
      {"a sum", [](PetscReal, PetscReal kept, PetscReal value) { return kept + value; }},
      {"a maximum",
       [](PetscReal t, PetscReal kept, PetscReal value) { return std::max(kept, value * std::sin(t + 2)); }},
      {"an arrival", [](PetscReal t, PetscReal kept, PetscReal value) { return kept == 0 && value > 4 ? t : kept; }},
      {"a flag of a moment", [](PetscReal t, PetscReal kept, PetscReal) { return t > 5.02 && t < 5.07 ? 1 : kept; }}};
  for (const auto &[how, update] : updates) {
    describe(how);
    Trial trial = programWith([&update = update](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      Rows kept = nullptr;
      PetscCall(DMDAVecGetArray(program.da, program.medium, &kept));
      PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
        kept[j][i] = update(t, PetscRealPart(kept[j][i]), PetscRealPart(u[j][i]));
        return heat(u, i, j) + 0.05 * u[j][i] + 0.1;
      }));
      return DMDAVecRestoreArray(program.da, program.medium, &kept);
    });
    trial.steps = 200;
    trial.options += " -ts_swept_depth 3";
    trial.drive = [](Solver &solver) {
      ok(VecZeroEntries(programOf(solver).medium));
      solver.solve();
      solver.note(programOf(solver).medium);
    };
    const Outcome outcome = runSwept(trial);
    expectAgreement(outcome, runPetsc(trial));
    if (worldSize() > 1) expectMention(outcome.why, "keeps something over its calls in");
  }
}

CASE(remedies, thatMoveAHistoryToAMonitor) {
  const auto inMonitor = [](const Action &keep) {
    return [=](Trial &trial) { trial.monitor = patient.mended ? keep : nullptr; };
  };
  static PetscReal sum;
  const auto add = [](Program &, PetscReal t, Vec) { return sum += patient.mended ? 0 : 0.1 * t, PETSC_SUCCESS; };
  tryRemedy(
      Remedy{"Keep it in a monitor", heatAfter(add)}.with(inMonitor([](Solver &solver) { sum += solver.time(); })));
  expect(sum > 0, "a sum of times");

  static std::vector<PetscReal> times;
  const auto append = [](Program &, PetscReal t, Vec) {
    if (!patient.mended) times.push_back(t);
    return PETSC_SUCCESS;
  };
  tryRemedy(Remedy{"Keep that in a monitor", heatAfter(append)}.with(
      inMonitor([](Solver &solver) { times.push_back(solver.time()); })));

  const auto addAll = [](Program &, PetscReal, Vec U) {
    return patient.mended ? PETSC_SUCCESS : VecAXPY(patient.vec, 1, U);
  };
  const auto create = [](Solver &solver) { ok(DMCreateGlobalVector(solver.dm(), patient.vec.out())); };
  tryRemedy(Remedy{"Write all of it in every call", heatAfter(addAll), nullptr, create}.with(
      inMonitor([](Solver &solver) { ok(VecAXPY(patient.vec, 1, solver.seen.u)); })));
}

} // namespace
} // namespace harness
