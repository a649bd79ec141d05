// A walk through PETSc's interfaces for Vecs and DMDAs. On a box each function is either right or refused by name.
#include "habits/program.hpp"

#include <cstdint>
#include <cstring>
#include <dlfcn.h>
#include <numeric>
#include <regex>

#define FUNCTION(name) extern "C" void exported##name() __asm__(#name);
#include "petsc_exports.inc"
#undef FUNCTION

namespace harness {
namespace {

/// The calls work on copies of U, and whatever they leave in `a` or in the numbers goes into F.
struct Scene {
  DM da;
  Vec u, a, b, single; ///< The last has one field of the two.
  PetscScalar *memory; ///< This is an array of the block.
  PetscReal r[6] = {};
  PetscScalar s[2] = {1, 2};
  PetscInt n[6] = {};
  PetscBool flag = PETSC_FALSE;
  const PetscInt *list = nullptr;
  const char *text = "";
};

struct Use {
  const char *text;
  PetscErrorCode (*call)(Scene &);
};
#define USE(...)                                                                                                       \
  Use {                                                                                                                \
    #__VA_ARGS__, [](Scene & x) -> PetscErrorCode { return __VA_ARGS__; }                                              \
  }
/// Makes the calls in turn, until one fails.
#define THEN(first, second) ((first) ? PetscErrorCode{PETSC_ERR_LIB} : (second))

const PetscInt fields[]{0, 1};

const std::vector<Use> &imitated() {
  static const std::vector<Use> uses{
      USE(VecSet(x.a, 2)),
      USE(VecZeroEntries(x.a)),
      USE(VecCopy(x.b, x.a)),
      USE(VecSwap(x.a, x.b)),
      USE(VecScale(x.a, 0.3)),
      USE(VecShift(x.a, 0.3)),
      USE(VecAXPY(x.a, 0.3, x.b)),
      USE(VecAYPX(x.a, 0.3, x.b)),
      USE(VecAXPBY(x.a, 0.3, 0.2, x.b)),
      USE(VecAXPBYPCZ(x.a, 0.3, 0.2, 0.1, x.b, x.u)),
      USE(VecWAXPY(x.a, 0.3, x.b, x.u)),
      USE(VecMAXPY(x.a, 1, x.s, &x.b)),
      USE(VecPointwiseMult(x.a, x.b, x.u)),
      USE(VecPointwiseDivide(x.a, x.u, x.b)),
      USE(VecPointwiseMax(x.a, x.b, x.u)),
      USE(VecPointwiseMaxAbs(x.a, x.b, x.u)),
      USE(VecPointwiseMin(x.a, x.b, x.u)),
      USE(VecAbs(x.a)),
      USE(VecExp(x.a)),
      USE(THEN(VecLog(x.b), VecCopy(x.b, x.a))),
      USE(THEN(VecReciprocal(x.b), VecCopy(x.b, x.a))),
      USE(THEN(VecSqrtAbs(x.b), VecCopy(x.b, x.a))),
      USE(VecConjugate(x.a)),
      USE(VecPow(x.a, 2)),
      USE(VecRealPart(x.a)),
      USE(VecImaginaryPart(x.a)),
      USE(VecMedian(x.u, x.b, x.a, x.a)),
      USE(VecStrideSet(x.a, 1, 0.3)),
      USE(VecStrideScale(x.a, 1, 0.3)),
      USE(VecStrideScaleAll(x.a, x.s)),
      USE(THEN(VecStrideGather(x.b, 1, x.single, INSERT_VALUES), VecStrideScatter(x.single, 0, x.a, ADD_VALUES))),
      USE(THEN(VecStrideGatherAll(x.u, &x.b, ADD_VALUES), VecStrideScatterAll(&x.b, x.a, ADD_VALUES))),
      USE(THEN(VecStrideSubSetGather(x.b, 1, fields + 1, fields, x.single, INSERT_VALUES),
               VecStrideSubSetScatter(x.single, 1, fields, fields, x.a, ADD_VALUES))),
      USE(THEN(VecAssemblyBegin(x.a), VecAssemblyEnd(x.a))),
      USE(THEN(VecSetOption(x.a, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE), VecSetUp(x.a))),
      USE(THEN(VecBindToCPU(x.a, PETSC_TRUE), VecBoundToCPU(x.a, &x.flag))),
      USE(THEN(VecGetDM(x.u, &x.da), VecSetDM(x.a, x.da))),
      USE(THEN(VecGetSize(x.u, x.n), VecGetBlockSize(x.u, x.n + 1))),
      USE(VecGetOptionsPrefix(x.u, &x.text)),
      USE(DMDAGetInfo(x.da, x.n, x.n + 1, x.n + 2, nullptr, x.n + 3, x.n + 4, nullptr, x.n + 5, nullptr, nullptr,
                      nullptr, nullptr, nullptr)),
      USE(THEN(DMDAGetDof(x.da, x.n), DMDAGetStencilWidth(x.da, x.n + 1))),
      USE(THEN(DMDAGetOverlap(x.da, x.n, x.n + 1, x.n + 2), DMDAGetRefinementFactor(x.da, x.n + 3, x.n + 4, x.n + 5))),
      USE(THEN(DMDAGetOwnershipRanges(x.da, &x.list, nullptr, nullptr), (x.n[0] = *x.list, PETSC_SUCCESS))),
      USE(THEN(DMDAGetFieldName(x.da, 1, &x.text), DMDAGetCoordinateName(x.da, 0, &x.text))),
  };
  return uses;
}

/// A program could not tell a box's answer to these from its block's.
const std::vector<Use> &refused() {
  static const std::vector<Use> uses{
      USE(VecGetOwnershipRange(x.a, x.n, x.n + 1)),
      USE(THEN(VecGetOwnershipRanges(x.a, &x.list), (x.n[0] = x.list[1], PETSC_SUCCESS))),
      USE(THEN(VecGetType(x.a, &x.text), (x.n[0] = x.text[0] != 0, PETSC_SUCCESS))),
      USE(THEN(VecPlaceArray(x.b, x.memory), THEN(VecCopy(x.b, x.a), VecResetArray(x.b)))),
      USE(VecNorm(x.a, NORM_2, x.r)),
      USE(THEN(VecNormAvailable(x.a, NORM_1, &x.flag, x.r + 1), (x.r[1] = 0, PETSC_SUCCESS))),
      USE(THEN(VecNormBegin(x.a, NORM_1, x.r), VecNormEnd(x.a, NORM_1, x.r))),
      USE(VecNormalize(x.a, x.r)),
      USE(VecDot(x.a, x.b, x.s)),
      USE(VecDotRealPart(x.a, x.b, x.r)),
      USE(VecMDot(x.a, 1, &x.b, x.s)),
      USE(VecDotNorm2(x.a, x.b, x.s, x.r)),
      USE(VecSum(x.a, x.s)),
      USE(VecMean(x.a, x.s)),
      USE(VecMax(x.b, nullptr, x.r)),
      USE(VecMin(x.b, nullptr, x.r)),
      USE(VecMaxPointwiseDivide(x.a, x.b, x.r)),
      USE(VecEqual(x.a, x.b, &x.flag)),
      USE(VecStrideNorm(x.a, 1, NORM_1, x.r)),
      USE(VecStrideNormAll(x.a, NORM_INFINITY, x.r)),
      USE(VecStrideMax(x.b, 0, nullptr, x.r)),
      USE(VecStrideSum(x.a, 0, x.s)),
      USE(THEN(VecSetValues(x.a, 2, fields, x.s, ADD_VALUES), THEN(VecAssemblyBegin(x.a), VecAssemblyEnd(x.a)))),
      USE(DMDAGetNumCells(x.da, x.n, x.n + 1, nullptr, x.n + 2)),
      USE(DMDAGetNumVertices(x.da, x.n, x.n + 1, nullptr, x.n + 2)),
      USE(DMDAGetNonOverlappingRegion(x.da, x.n, x.n + 1, nullptr, x.n + 2, x.n + 3, nullptr)),
      USE(DMDAGetElementsCorners(x.da, x.n, x.n + 1, nullptr)),
      USE(DMGetLocalBoundingBox(x.da, x.r, x.r + 3)),
      USE(DMGetBoundingBox(x.da, x.r + 3, x.r)),
  };
  return uses;
}

/// Makes the call from a late time on.
Trial trialOf(const std::function<PetscErrorCode(Scene &)> &call) {
  const auto callback = [call](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    Scene x{program.da, U, nullptr, nullptr, program.medium, program.plainMedium.data()};
    PetscCall(Model::onVecs(program.ts, t, U, F, &Solver::of(program.ts).trial.model));
    if (t < 0.52) return PETSC_SUCCESS;
    PetscCall(DMGetGlobalVector(x.da, &x.a));
    PetscCall(DMGetGlobalVector(x.da, &x.b));
    PetscCall(VecCopy(U, x.a));
    PetscCall(VecPointwiseMult(x.b, U, U));
    PetscCall(VecShift(x.b, 0.1));
    PetscCall(call(x));
    PetscCall(VecShift(x.a, 1e-3 * (x.r[0] + x.r[1] + x.s[0] + std::accumulate(x.n, x.n + 6, PetscReal{0}))));
    PetscCall(VecAXPY(F, -0.1, x.a));
    PetscCall(DMRestoreGlobalVector(x.da, &x.b));
    return DMRestoreGlobalVector(x.da, &x.a);
  };
  Trial trial = programWith(callback, [](Solver &solver) {
    Program &program = programOf(solver);
    ok(DMDASetUniformCoordinates(program.da, 0, 1, 0, 1, 0, 0));
    ok(DMDASetCoordinateName(program.da, 0, "x"));
    ok(DMDACreateCompatibleDMDA(program.da, 1, program.mediumDa.out()));
    ok(DMCreateGlobalVector(program.mediumDa, program.medium.out()));
    program.plainMedium.resize(2 * program.plainMedium.size(), 0.5);
  });
  trial.grid.dof = 2;
  trial.grid.stencil = DMDA_STENCIL_BOX;
  trial.steps = 8;
  trial.options += " -ts_swept_depth 2";
  return trial;
}

std::string firstFunctionOf(const Use &use) {
  std::cmatch name;
  std::regex_search(use.text, name, std::regex("(Vec|DM)\\w+"));
  return name.str();
}

CASE(interfaces, thatAreImitatedSweep) {
  for (const Use &use : imitated()) {
    Trial trial = trialOf(use.call);
    trial.options += " -" + firstFunctionOf(use);
    holdToPetsc(trial);
  }
}

CASE(interfaces, thatAreRefusedGivePetscsResult) {
  for (const Use &use : refused()) {
    Trial trial = trialOf(use.call);
    trial.options += " -" + firstFunctionOf(use);
    expectMention(holdFallbackToPetsc(trial).why, firstFunctionOf(use) + "()");
  }
}

CASE(interfaces, ofOtherObjectsThatReduceOverAVec) {
  expectMention(holdFallbackToPetsc(trialOf([](Scene &x) -> PetscErrorCode {
                  x.r[0] = 1;
                  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, x.r, 1, MPIU_REAL, MPI_SUM, tsswept::commOf(x.u)));
                  return PETSC_SUCCESS;
                })).why,
                "MPI_Allreduce()");
  Owned<MatNullSpace> constants;
  ok(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
  if (!PetscDefined(USE_DEBUG))
    holdFallbackToPetsc(trialOf([&](Scene &x) { return MatNullSpaceRemove(constants, x.a); }));
}

// These objects need no other rank, and would take a box's values for the block's.
CASE(interfaces, ofOperatorsOnTheBlock) {
  Owned<Mat> matrix;
  Owned<KSP> solver;
  const auto expectRefused = [&](const char *name, const std::function<PetscErrorCode(Vec, Vec)> &apply) {
    Trial trial = programWith(
        [&](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
          PetscCall(plainHeat(program, t, U, F));
          if (t < 0.52) return PETSC_SUCCESS;
          PetscCall(apply(program.local, program.localMedium));
          return DMLocalToGlobal(program.da, program.localMedium, ADD_VALUES, F);
        },
        [&](Solver &running) {
          const DMDALocalInfo &home = programOf(running).home;
          ok(VecSet(programOf(running).local, 0.1));
          ok(MatCreateConstantDiagonal(PETSC_COMM_SELF, home.gxm * home.gym, home.gxm * home.gym, PETSC_DETERMINE,
                                       PETSC_DETERMINE, 2, matrix.out()));
          ok(KSPCreate(PETSC_COMM_SELF, solver.out()));
          ok(KSPSetOperators(solver, matrix, matrix));
        });
    expectMention(holdFallbackToPetsc(trial).why, name);
  };
  expectRefused("MatMult()", [&](Vec from, Vec to) { return MatMult(matrix, from, to); });
  expectRefused("KSPSolve()", [&](Vec from, Vec to) { return KSPSolve(solver, from, to); });
}

/// Calls the function on a box, with arguments that would end the job if PETSc saw them.
void expectNeverMade(const std::string &name, void (*function)()) {
  bool made = false;
  Trial trial = programWith([&](Program &program, PetscReal t, Vec U, Vec F) {
    PetscMPIInt ranks = 0;
    MPI_Comm_size(tsswept::commOf(U), &ranks);
    const auto call = reinterpret_cast<void (*)(void *, std::intptr_t, std::intptr_t, std::intptr_t)>(function);
    const auto second = name == "VecScatterBegin" ? reinterpret_cast<std::intptr_t>(U) : -1;
    if (ranks < worldSize()) call(name[0] == 'V' ? static_cast<void *>(U) : program.da, second, -1, -1);
    made = made || ranks < worldSize();
    return plainHeat(program, t, U, F);
  });
  trial.steps = 1;
  // The sampled check would first try a reduction in a copy of the process, where these arguments cost seconds.
  const bool reduces = std::regex_search(name, std::regex("Dot|Norm|Sum|Mean|Max|Min|Equal"));
  expectMention(runSwept(trial, reduces ? "-ts_swept_check always" : "").why, name + "()");
  expect(!made, "a call that ends at once");
}

CASE(exports, areRefusedOrTriedInEarnest) {
  // The other suites use these in earnest, or they take no Vec or DMDA first.
  const std::regex elsewhere(
      "Vec(Get|Restore)(Array|LocalVector)\\w*|VecGetLocalSize|Vec(Create|Duplicate|Destroy|Lock)\\w*|"
      "VecTagger\\w*|VecChop|VecFilter|VecMAXPBY|VecPointwiseSign|DMDAVec\\w*|DMDACreate.d|"
      "DMDA(Get|Restore)(Coordinate)?Array|DMDAGet(LocalInfo|(Ghost)?Corners|Neighbors|Scatter|"
      "FieldNames|(Stencil|Boundary|Interpolation)Type)");
  std::string tried;
  for (const Use &use : imitated()) tried += use.text;
#define FUNCTION(name) {#name, exported##name},
  static const volatile struct {
    const char *name;
    void (*address)();
  } functions[]{
#include "petsc_exports.inc"
  };
  int count = 0;
  for (const auto &function : functions) {
    const std::string name = function.name;
    Dl_info place{};
    describe(name);
    if (dladdr(reinterpret_cast<void *>(function.address), &place) && std::strstr(place.dli_fname, "libtsswept")) {
      expectNeverMade(name, function.address);
      count++;
    } else {
      expect(tried.find(name + '(') != tried.npos || std::regex_match(name, elsewhere),
             "a refusal, or a use in earnest");
    }
  }
  expect(count > 200, "hundreds of functions, not " + std::to_string(count));
}

} // namespace
} // namespace harness
