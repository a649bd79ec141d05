// Counters, latches and late set-ups, which calls on boxes would move. Each is a named error whose remedy works.
#include "habits/program.hpp"

#include <utility>

namespace harness {
namespace {

/// `reset` makes the program new. On one rank a box is the whole block, so the answer may also be right.
void expectNamed(Trial trial, const std::function<void()> &reset, const char *cause, bool alsoOnOneRank,
                 Place place = Place()) {
  trial.steps = 200;
  trial.options += " -ts_swept_depth 4";
  const auto run = [&](const auto &runner) { return reset(), runner(); };
  const Outcome wanted = run([&] { return runPetsc(trial); });
  if (worldSize() > 1 || alsoOnOneRank) {
    const std::string message = run([&] { return refusalOf(trial, "", place); });
    expectMention(message, cause, place);
    expectMention(message, "-ts_swept_schedule classic", place);
  } else {
    expectAgreement(run([&] { return runSwept(trial); }), wanted, place);
  }
  expectAgreement(run([&] { return runSwept(trial, "-ts_swept_schedule classic"); }), wanted, place);
}

/// Notes the norm of U whenever `due` says so. No note may be that of a box.
void expectReportsNamed(const std::function<bool(PetscReal t)> &due, const std::function<void()> &reset,
                        Place place = Place()) {
  for (const bool byMpi : {false, true}) {
    if (byMpi && worldSize() == 1) continue;
    int reports = 0;
    const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
      PetscCall(plainHeat(program, t, U, F));
      if (!due(t)) return PETSC_SUCCESS;
      PetscReal number = 1;
      if (byMpi) MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD);
      else (void)VecNorm(U, NORM_2, &number);
      Solver::of(program.ts).note(number);
      reports++;
      return PETSC_SUCCESS;
    };
    Trial trial = programWith(callback);
    expectNamed(trial, reset, "a counter or a latch", true, place);
    reset();
    reports = 0;
    trial.steps = 200;
    refusalOf(trial, "-ts_swept_depth 4", place);
    expectEqual(reports, 0, "the reports", place);
  }
}

CASE(latches, thatDecideOnACollective) {
  int calls = 0, day = 0;
  const auto reset = [&] { calls = day = 0; };
  expectReportsNamed([&](PetscReal) { return ++calls % 500 == 0; }, reset);
  expectReportsNamed([&](PetscReal) { return ++calls > 500; }, reset);
  expectReportsNamed([&](PetscReal t) { return t > 7.01 * (day + 1) && ++day > 0; }, reset);
}

struct Sponge {
  DMDALocalInfo noted{};
  bool ready = false;
};

/// From a late time on, it damps the points that it has noted in its first such call.
Trial withSponge(Sponge &sponge) {
  return programWith([&sponge](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      if (t < 5.02) return;
      if (!std::exchange(sponge.ready, true)) sponge.noted = info;
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] -= holds(sponge.noted, i, j) ? 0.1 * u[j][i] : 0; });
    });
  });
}

CASE(latches, thatNoteTheCornersAtTheirFirstUse) {
  static Sponge inStaticMemory;
  Sponge onTheStack;
  const auto onTheHeap = std::make_unique<Sponge>();
  for (Sponge *sponge : {&inStaticMemory, &onTheStack, onTheHeap.get()}) {
    Trial trial = withSponge(*sponge);
    trial.prepare = [sponge, before = trial.prepare](Solver &solver) {
      before(solver);
      ok(DMSetApplicationContext(solver.dm(), sponge));
    };
    expectNamed(
        trial, [&] { *sponge = {}; }, "at their first use", false);
  }
}

CASE(latches, thatFillAPlainArrayAtItsFirstUse) {
  std::vector<PetscScalar> weights;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      if (t < 5.02) return;
      if (weights.empty()) {
        forEachOwned(info, [&](PetscInt i, PetscInt j) { weights.emplace_back(0.1 * pattern({i, j, 0})); });
        weights.resize(program.plainMedium.size());
      }
      const PetscScalar *next = weights.data();
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] -= *next++ * u[j][i]; });
    });
  };
  expectNamed(
      programWith(callback), [&] { weights = std::vector<PetscScalar>(); }, "at their first use", false);
}

/// From a late time on, the callback adds `term(info, i, j)` to F.
Trial withLateTerm(const std::function<PetscScalar(const DMDALocalInfo &info, PetscInt i, PetscInt j)> &term) {
  return programWith([term](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(info, u, f);
      if (t > 5.02) forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] += term(info, i, j); });
    });
  });
}

// Boxes and ordinary calls agree afterwards, and are wrong alike.
CASE(latches, thatNoteWhoOwnsAPoint) {
  int owner = -1;
  const Trial trial = withLateTerm([&](const DMDALocalInfo &info, PetscInt i, PetscInt j) {
    if (owner < 0) owner = holds(info, 0, 0) && holds(info, 9, 9);
    return owner && i == 0 && j == 0 ? 0.3 : 0;
  });
  expectNamed(
      trial, [&] { owner = -1; }, "at their first use", false);
}

CASE(latches, thatGiveOneKick) {
  bool done = false;
  const Trial trial = withLateTerm([&](const DMDALocalInfo &info, PetscInt i, PetscInt j) {
    return std::exchange(done, done || (i + 1 == info.xs + info.xm && j + 1 == info.ys + info.ym)) ? 0 : 1;
  });
  expectNamed(
      trial, [&] { done = false; }, "a latch", false);
  Trial exact = trial;
  exact.options += " -ts_swept_check always";
  expectNamed(
      exact, [&] { done = false; }, "a latch", false);
}

CASE(latches, thatDoNoHarmSweep) {
  std::vector<PetscScalar> table;
  PetscInt announcements = 0;
  PetscReal onset = 0;
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    if (t > 5.02 && table.empty()) {
      announcements++;
      onset = t;
      for (int i = 0; i < 1000; i++) table.emplace_back(0.01 * std::sin(i));
    }
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      return heat(u, i, j) + (t > 5.02 ? (t - onset) * table[i + j] : 0);
    });
  });
  trial.steps = 100;
  trial.options += " -ts_swept_depth 4";
  trial.drive = [&](Solver &solver) {
    table = std::vector<PetscScalar>();
    announcements = 0;
    solver.solve();
    expectEqual(announcements, 1, "the set-ups");
  };
  holdToPetsc(trial);
}

CASE(latches, thatMakeASnapshotInANewVec) {
  Owned<Vec> snapshot;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, F));
    if (t < 5.02) return PETSC_SUCCESS;
    if (!snapshot) {
      PetscCall(VecDuplicate(U, snapshot.out()));
      PetscCall(VecCopy(U, snapshot));
    }
    return VecAXPY(F, 0.1, snapshot);
  };
  expectNamed(
      programWith(callback), [&] { snapshot.reset(); }, "once and for all", false);
}

// The flags lie in a Vec. Each is set in one call, which may be one that is verified or not.
CASE(latches, thatAreValuesOfAVec) {
  PetscReal when = 0;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Rows fuel = nullptr;
    PetscCall(DMDAVecGetArray(program.da, program.medium, &fuel));
    PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      if (std::abs(t - when) < 0.01 && i % 3 == 0) fuel[j][i] = 0;
      return heat(u, i, j) + fuel[j][i];
    }));
    return DMDAVecRestoreArray(program.da, program.medium, &fuel);
  };
  Trial trial = programWith(callback);
  trial.options += " -ts_swept_depth 4";
  trial.steps = 60;
  for (int half_steps = 40; half_steps < 58; half_steps++) {
    when = 0.05 * half_steps;
    const Outcome wanted = runPetsc(trial);
    Solver solver(trial, "-ts_type swept");
    ok(TSSetFromOptions(solver.ts));
    ok(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
    const PetscErrorCode error = TSSolve(solver.ts, solver.u);
    ok(PetscPopErrorHandler());
    if (error == PETSC_SUCCESS)
      expectAtMost(relativeDifference(solver.gather(solver.u), wanted.solution), rounding, "the difference");
    else expectEqual(error, PETSC_ERR_SUP, "the error");
  }
}

CASE(latches, inAContextThatIsPartOfAnother) {
  struct Outer {
    std::array<double, 5> before{};
    Sponge sponge;
  };
  const auto outer = std::make_shared<Outer>();
  Trial trial = withSponge(outer->sponge);
  trial.prepare = [&outer, before = trial.prepare](Solver &solver) {
    before(solver);
    ok(DMSetApplicationContext(solver.dm(), &outer->sponge));
  };
  expectNamed(
      trial, [&] { *outer = {}; }, "at their first use", false);
}

CASE(latches, behindPointers) {
  struct Physics {
    std::shared_ptr<Sponge> sponge = std::make_shared<Sponge>();
  };
  struct Simulation {
    std::unique_ptr<Physics> physics = std::make_unique<Physics>();
  };
  static Simulation inStaticMemory;
  Simulation onTheStack;
  const auto onTheHeap = std::make_unique<Simulation>();
  for (Simulation *simulation : {&inStaticMemory, &onTheStack, onTheHeap.get()}) {
    Sponge &sponge = *simulation->physics->sponge;
    Trial trial = withSponge(sponge);
    trial.prepare = [simulation, before = trial.prepare](Solver &solver) {
      before(solver);
      if (simulation != &inStaticMemory) ok(DMSetApplicationContext(solver.dm(), simulation));
    };
    expectNamed(
        trial, [&] { sponge = {}; }, "at their first use", false);
  }
}

// The calls that verify a run set flags that the steps before its end must not see.
CASE(latches, thatTheStateSetsInAVecBeforeAMonitor) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    Rows burnt = nullptr;
    PetscCall(DMDAVecGetArray(program.da, program.medium, &burnt));
    PetscCall(pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      if (PetscRealPart(u[j][i]) > 20) burnt[j][i] = -0.5;
      return heat(u, i, j) + 2.0 + burnt[j][i];
    }));
    return DMDAVecRestoreArray(program.da, program.medium, &burnt);
  };
  Trial trial = programWith(callback, [](Solver &solver) { ok(VecZeroEntries(programOf(solver).medium)); });
  trial.monitor = [](Solver &solver) { solver.noteState(); };
  expectNamed(
      trial, [] {}, "remembers its earlier calls", true);
}

CASE(latches, thatMoveAtEveryCall) {
  const auto filter = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(VecAXPBY(program.medium, 0.01, 0.99, U));
    PetscCall(plainHeat(program, t, U, F));
    return VecAXPY(F, -0.1, program.medium);
  };
  expectNamed(
      programWith(filter, [](Solver &solver) { ok(VecZeroEntries(programOf(solver).medium)); }), [] {},
      "changes what the next one gives", true);
}

// What else a callback leaves in its context is no reason for an error.
CASE(latches, areNotCountersSumsOrWorkSpace) {
  if (worldSize() == 1) return;
  PetscInt64 calls = 0;
  PetscReal largest = 0, outflow = 0;
  std::array<PetscInt, 400> flags{};
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    calls++;
    std::size_t next = 0;
    return pointwise(program.da, U, F, [&](Rows u, PetscInt i, PetscInt j) {
      largest = std::max(largest, t * PetscAbsScalar(u[j][i]));
      if (i == 0 && t > 1) outflow += PetscRealPart(u[j][i]);
      flags[next] = t > 2;
      return heat(u, i, j) + (t > 5.02 ? program.plainMedium[next++] : (next++, 0.0));
    });
  });
  trial.steps = 100;
  trial.options += " -ts_swept_depth 4";
  holdFallbackToPetsc(trial);
}

CASE(latches, thatRefreshAVecNowAndThen) {
  PetscInt last = 0;
  const auto callback = [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    const PetscInt step = Solver::of(program.ts).step();
    if (step % 10 == 0 && std::exchange(last, step) != step) PetscCall(VecAXPBY(program.medium, 0.1, 0, U));
    PetscCall(plainHeat(program, t, U, F));
    return VecAXPY(F, -1, program.medium);
  };
  expectNamed(
      programWith(callback), [&] { last = 0; }, "cannot give the right answer", true);
}

} // namespace
} // namespace harness
