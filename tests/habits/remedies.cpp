// The remedy that a message names works on the program that has provoked it. If it changes the result, it says so.
#include "habits/program.hpp"

#include <utility>

namespace harness {
namespace {

/// A program before and after it has been mended, as `mended` says. `hook` is the pre-step hook of the mended one.
struct Patient {
  bool mended = false, done = false;
  PetscReal number = 1, last = -1;
  DMDALocalInfo noted{};
  Action hook;
};
Patient patient;

PetscErrorCode runHook(TS ts) {
  patient.hook(Solver::of(ts));
  return PETSC_SUCCESS;
}

struct Remedy {
  const char *words;
  OnVecs callback;
  Action hook = nullptr, setUp = nullptr;
  const char *options = "", *mendedOptions = "";
};

void tryRemedy(const Remedy &remedy, Place place = Place()) {
  const auto trialOf = [&](bool mended) {
    Trial trial = programWith(remedy.callback, [&remedy, mended](Solver &solver) {
      patient = {};
      patient.mended = mended;
      patient.hook = remedy.hook;
      if (mended && remedy.hook) ok(TSSetPreStep(solver.ts, runHook));
      if (remedy.setUp) remedy.setUp(solver);
    });
    trial.steps = 40;
    trial.options += std::string(" -ts_swept_depth 3 ") + (mended ? remedy.mendedOptions : remedy.options);
    return trial;
  };
  const std::string message = refusalOf(trialOf(false), "-ts_swept_strict", place);
  expectMention(message, remedy.words, place);

  const Outcome actual = runSwept(trialOf(true), "-ts_swept_strict");
  expectAgreement(actual, runPetsc(trialOf(true)), place);
  expect(actual.schedule != TS_SWEPT_SCHEDULE_CLASSIC, "boxes", place);
  if (relativeDifference(actual.solution, runPetsc(trialOf(false)).solution) > rounding)
    expect(message.find("per step") != message.npos || message.find("over the step") != message.npos,
           "a word on the change of scheme in: " + message, place);
}

/// The callback is the heat equation plus `term(program, t, info, u, i, j)`.
template <class Term> OnVecs heatPlus(const Term &term) {
  return [term](Program &program, PetscReal t, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) + term(program, t, info, u, i, j); });
    });
  };
}

/// The callback calls `before(program, t, U)`, and is then the heat equation plus a multiple of the medium.
template <class Before> OnVecs heatAfter(const Before &before) {
  return [before](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(before(program, t, U));
    PetscCall(plainHeat(program, t, U, F));
    return VecAXPY(F, 0.01 * patient.number, program.medium);
  };
}

void takeNorm(Solver &solver) { ok(VecNorm(solver.state(), NORM_INFINITY, &patient.number)); }

CASE(remedies, thatMoveAReductionToAHook) {
  const auto norm = [](Program &, PetscReal, Vec U) {
    return patient.mended ? PETSC_SUCCESS : VecNorm(U, NORM_INFINITY, &patient.number);
  };
  tryRemedy({"Move a reduction", heatAfter(norm), takeNorm});

  const auto sum = [](PetscReal t) {
    patient.number = t;
    MPI_Allreduce(MPI_IN_PLACE, &patient.number, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD);
    return PETSC_SUCCESS;
  };
  tryRemedy({"Move that to TSSetPreStep()",
             heatAfter([=](Program &, PetscReal t, Vec) { return patient.mended ? PETSC_SUCCESS : sum(t); }),
             [=](Solver &solver) { ok(sum(solver.time())); }});

  const auto ofSolution = [](Program &program, PetscReal, Vec) -> PetscErrorCode {
    Vec solution = nullptr;
    PetscCall(TSGetSolution(program.ts, &solution));
    return patient.mended ? PETSC_SUCCESS : VecCopy(solution, program.medium);
  };
  tryRemedy({"Compute what it needs of them in TSSetPreStep()", heatAfter(ofSolution),
             [](Solver &solver) { ok(VecCopy(solver.state(), programOf(solver).medium)); }});
}

CASE(remedies, thatMoveAMaximumOverTheBlockToAHook) {
  const auto callback = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      PetscReal top = 0;
      forEachOwned(info, [&](PetscInt i, PetscInt j) { top = std::max(top, PetscAbsScalar(u[j][i])); });
      forEachOwned(info,
                   [&](PetscInt i, PetscInt j) { f[j][i] = heat(u, i, j) / (patient.mended ? patient.number : top); });
    });
  };
  tryRemedy({"Compute such a number in TSSetPreStep()", callback, takeNorm});
}

CASE(remedies, thatMoveAChangeOfTheTsToAHook) {
  const auto setDt = [](Program &program, PetscReal t, Vec) {
    return patient.mended || t < 1.02 ? PETSC_SUCCESS : TSSetTimeStep(program.ts, 0.05);
  };
  tryRemedy({"Do that in TSSetPreStep()", heatAfter(setDt),
             [](Solver &solver) { ok(TSSetTimeStep(solver.ts, solver.time() < 1.02 ? 0.1 : 0.05)); }});
}

CASE(remedies, thatFillAVecAtAnotherTime) {
  const auto once = [](Program &program, PetscReal t, Vec) {
    return t < 1.02 || std::exchange(patient.done, true) ? PETSC_SUCCESS : VecSet(program.medium, 2);
  };
  const auto lateSource = [=](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(once(program, t, U));
    PetscCall(plainHeat(program, t, U, F));
    return t < 1.02 ? PETSC_SUCCESS : VecAXPY(F, 0.01, program.medium);
  };
  tryRemedy({"Fill it before the solve", lateSource, nullptr, [=](Solver &solver) {
               if (patient.mended) ok(once(programOf(solver), 2, nullptr));
             }});

  const auto atNewTimes = [](Program &program, PetscReal t, Vec) {
    return std::exchange(patient.last, t) == t && !patient.mended ? PETSC_SUCCESS : VecSet(program.medium, std::sin(t));
  };
  tryRemedy({"Fill it in every call", heatAfter(atNewTimes)});
}

CASE(remedies, thatKeepDataOfTheBlockInAVec) {
  const auto callback = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    if (patient.mended) {
      PetscCall(plainHeat(program, t, U, F));
      return VecAXPY(F, 1, program.medium);
    }
    std::size_t next = 0;
    return pointwise(program.da, U, F,
                     [&](Rows u, PetscInt i, PetscInt j) { return heat(u, i, j) + program.plainMedium[next++]; });
  };
  tryRemedy({"Keep the data in a Vec of the DMDA", callback});
}

CASE(remedies, thatGoByTheCornersOfEachCall) {
  const auto source = [](Program &program, PetscReal, const DMDALocalInfo &info, Rows, PetscInt i, PetscInt j) {
    return i == 0 && j == 0 && holds(patient.mended ? info : program.home, 0, 0) ? 1.0 : 0.0;
  };
  tryRemedy({"Decide by the corners of each call", heatPlus(source)});

  const auto cached = [](Program &program, PetscReal, Vec U, Vec F) {
    return withArrays(program.da, U, F, [&](const DMDALocalInfo &info, Rows u, Rows f) {
      heatKernel(patient.mended ? info : program.home, u, f);
    });
  };
  tryRemedy({"Call DMDAGetCorners() in every call", cached});
}

CASE(remedies, thatSetPlainDataUpBeforeTheSolve) {
  const auto sponge = [](Program &, PetscReal t, const DMDALocalInfo &info, Rows u, PetscInt i, PetscInt j) {
    if (t > 1.02 && !std::exchange(patient.done, true)) patient.noted = info;
    return t > 1.02 && holds(patient.noted, i, j) ? -0.1 * u[j][i] : 0;
  };
  const auto setUp = [](Solver &solver) {
    patient.done = patient.mended;
    patient.noted.xm = solver.trial.grid.points[0];
    patient.noted.ym = solver.trial.grid.points[1];
  };
  tryRemedy({"before the solve", heatPlus(sponge), nullptr, setUp});
}

CASE(remedies, thatLookTheTimeUpAfresh) {
  const auto cursor = [](Program &, PetscReal t, Vec) {
    if (patient.mended) patient.number = 1;
    while (t > patient.number + 0.52) patient.number++;
    return PETSC_SUCCESS;
  };
  tryRemedy({"Look the time up afresh", heatAfter(cursor)});
}

CASE(remedies, thatWriteAllOfFAndNoneOfU) {
  const auto partly = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    if (patient.mended) PetscCall(VecZeroEntries(F));
    return withArrays(program.da, U, F, [](const DMDALocalInfo &info, Rows u, Rows f) {
      forEachOwned(info, [&](PetscInt i, PetscInt j) {
        if (i != 5) f[j][i] = heat(u, i, j);
      });
    });
  };
  tryRemedy({"begin with VecZeroEntries()", partly});

  const auto clipped = [](Program &program, PetscReal, Vec U, Vec F) -> PetscErrorCode {
    const auto clip = [](Vec vec) -> PetscErrorCode {
      const PetscScalar *values = nullptr;
      PetscInt length = 0;
      PetscCall(VecGetLocalSize(vec, &length));
      PetscCall(VecGetArrayRead(vec, &values));
      for (PetscInt i = 0; i < length; i++) const_cast<PetscScalar *>(values)[i] = PetscAbsScalar(values[i] - 1.0);
      return VecRestoreArrayRead(vec, &values);
    };
    if (!patient.mended) PetscCall(clip(U));
    return withArrays(program.da, U, program.local, F, [&](const DMDALocalInfo &info, Rows local, Rows f) {
      if (patient.mended) ok(clip(program.local));
      heatKernel(info, local, f);
    });
  };
  tryRemedy({"Change the local copy", clipped});
}

CASE(remedies, thatGiveAPassTheGridsPeriod) {
  const auto ramp = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(pointwise(program.da, U, program.medium, [&](Rows u, PetscInt i, PetscInt j) {
      const PetscInt size = program.home.mx;
      return u[j][i] + 0.01 * static_cast<PetscReal>(patient.mended ? (i + size) % size : i);
    }));
    return plainHeat(program, t, program.medium, F);
  };
  tryRemedy({"Take the index modulo", ramp});
}

PetscErrorCode lookAtStage(TS, PetscReal) { return PETSC_SUCCESS; }

CASE(remedies, thatAreOptions) {
  tryRemedy({"use -ts_swept_passive_hooks", plainHeat, nullptr,
             [](Solver &solver) { ok(TSSetPreStage(solver.ts, lookAtStage)); }, "", "-ts_swept_passive_hooks"});

  const auto twoPasses = [](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(plainHeat(program, t, U, program.medium));
    return plainHeat(program, t, program.medium, F);
  };
  tryRemedy({"Leave the option out", twoPasses, nullptr, nullptr, "-ts_swept_check always"});
}

} // namespace
} // namespace harness
