// Lambdas on one array per field: what is handed on stays in place, and what nobody reads is not sent.
#include "problem.hpp"
#include "split_stencil.hpp"

#include <random>

namespace {

constexpr Grid plane{2, {37, 41, 1}}, walls{2, {37, 41, 1}, {DM_BOUNDARY_MIRROR, DM_BOUNDARY_NONE}};
constexpr PetscInt steps = 11;
constexpr int fields = 5, kept = 3;
using Solution = std::array<PetscScalar, kept>;
using Point = std::array<PetscScalar, fields>;

Solution initial(PetscInt i, PetscInt j, PetscInt) { return {rough(i, j, 0), rough(i, j, 1), rough(i, j, 2)}; }

/// `substep(number, at)` gives a Point from the function `at(di, dj)`.
template <class Substep> Whole<Solution> serially(const Grid &grid, int substeps, Substep substep) {
  Whole<Solution> u(grid, initial);
  for (PetscInt step = 0; step < steps; step++) {
    Whole<Point> p(grid, [&](PetscInt i, PetscInt j, PetscInt) { return Point{u(i, j)[0], u(i, j)[1], u(i, j)[2]}; });
    for (int s = 0; s < substeps; s++)
      p = Whole<Point>(grid, [&](PetscInt i, PetscInt j, PetscInt) {
        return substep(s, [&](PetscInt di, PetscInt dj) { return p(i + di, j + dj); });
      });
    u = Whole<Solution>(grid, [&](PetscInt i, PetscInt j, PetscInt) {
      return Solution{p(i, j)[0], p(i, j)[1], p(i, j)[2]};
    });
  }
  return u;
}

template <class Add> PetscErrorCode expectOnAllPlans(const Whole<Solution> &expected, unsigned seed, Add add) {
  for (const auto &[schedule, rule] : {std::pair{TS_SWEPT_SCHEDULE_SWEPT, TS_SWEPT_RULE_PAPER},
                                       {TS_SWEPT_SCHEDULE_SWEPT, TS_SWEPT_RULE_CONE},
                                       {TS_SWEPT_SCHEDULE_HALO, TS_SWEPT_RULE_AUTO}}) {
    Problem problem(expected.grid);
    Whole<Solution> found(expected.grid);
    PetscCall(problem.create(initial));
    PetscCall(add(problem.ts));
    PetscCall(TSSweptSetRule(problem.ts, rule));
    PetscCall(TSSweptSetDepth(problem.ts, 2 + seed % 4));
    PetscCall(problem.solve(4, schedule));
    PetscCall(problem.solve(steps, schedule));
    PetscCall(problem.gather(found));
    EXPECT(found.points == expected.points, "Case %u differs from the serial loop under the %s schedule", seed,
           TSSweptSchedules[schedule]);
  }
  return PETSC_SUCCESS;
}

/// Stands in for a compiled lambda, with a random use of its fields.
struct RandomSubstep {
  tsswept::detail::Usage usage{};

  explicit RandomSubstep(std::mt19937 &dice) {
    usage.around = dice() & 31U;
    usage.around &= dice(); // Most fields are not read by neighbours.
    usage.centre = dice() & 31U;
    for (int c = 0; c < fields; c++) usage.sources[c] = dice() % 2 ? -1 : static_cast<int>(dice() % fields);
  }

  template <class At> Point operator()(At at) const {
    PetscScalar sum = 0.1;
    for (int c = 0; c < fields; c++) {
      if (usage.centre >> c & 1U) sum = 0.7 * sum + 0.3 * at(0, 0)[c];
      if (usage.around >> c & 1U) sum = 0.6 * sum + 0.1 * (at(-1, -1)[c] + at(1, 1)[c]) - 0.2 * at(1, -1)[c];
    }
    Point result;
    for (int c = 0; c < fields; c++) result[c] = usage.sources[c] < 0 ? sum + 0.01 * c : at(0, 0)[usage.sources[c]];
    return result;
  }

  static PetscErrorCode run(void *self, const tsswept::detail::Job &job) {
    tsswept::detail::forEachPoint(job, [&](auto i, auto j, auto) {
      const Point result = (*static_cast<RandomSubstep *>(self))([&](PetscInt di, PetscInt dj) {
        Point point;
        for (int c = 0; c < fields; c++) point[c] = job.inputs[c][i + di + (j + dj) * job.row];
        return point;
      });
      for (int c = 0; c < fields; c++) job.outputs[c][i + j * job.row] = result[c];
    });
    return PETSC_SUCCESS;
  }

  PetscErrorCode addTo(TS ts) {
    const auto analyse = [](void *self, const tsswept::detail::Job &) {
      return static_cast<RandomSubstep *>(self)->usage;
    };
    const tsswept::detail::Compiled compiled{this, [](void *) {}, fields, 0, nullptr, run, nullptr, analyse};
    return TSSweptAddCompiledSubstep(ts, &compiled);
  }
};

PetscErrorCode testRandomUsage(unsigned seed) {
  std::mt19937 dice(seed);
  std::vector<RandomSubstep> substeps;
  while (substeps.size() <= seed % 3) substeps.emplace_back(dice);
  const auto substep = [&](int s, auto at) { return substeps[s](at); };
  return expectOnAllPlans(serially(seed % 2 ? plane : walls, static_cast<int>(substeps.size()), substep), seed,
                          [&](TS ts) {
                            for (RandomSubstep &one : substeps) PetscCall(one.addTo(ts));
                            return PetscErrorCode{PETSC_SUCCESS};
                          });
}

/// On most points this hands on all its values and reads no neighbour, which must not be taken for the rule.
template <class At> Point branching(const At &at) {
  const Point &centre = at(0, 0), &east = at(1, 0);
  if (PetscRealPart(centre[0]) < 0.99) return centre;
  return {0.5 * centre[0], east[2], centre[1], 0, 0};
}

const PetscScalar *valuesAt(const tsswept::Neighbourhood<Point> &p, PetscInt di, PetscInt dj) {
  return p(di, dj).data();
}

PetscErrorCode testBranchesAndReferences() {
  PetscCall(expectOnAllPlans(serially(plane, 1, [](int, auto at) { return branching(at); }), 0, [](TS ts) {
    return tsswept::addSubstep<Point>(ts, [](auto p) { return branching(p); });
  }));
  const auto rotating = [](int, auto at) { return Point{at(0, 0)[1], at(0, 0)[2], at(-1, 0)[0] - at(0, 1)[0], 0, 0}; };
  return expectOnAllPlans(serially(walls, 1, rotating), 1, [](TS ts) {
    return tsswept::addSubstep<Point>(ts, [](auto p) {
      const PetscScalar *west = valuesAt(p, -1, 0), *north = valuesAt(p, 0, 1), *centre = valuesAt(p, 0, 0);
      return Point{centre[1], centre[2], west[0] - north[0], 0, 0};
    });
  });
}

/// Of its five values the split stencil passes one to the neighbours in its first substep, and four in its second.
PetscErrorCode testLessIsSent() {
  PetscInt64 bytes[2] = {};
  for (const bool lambdas : {false, true}) {
    Problem problem(plane);
    PetscCall(problem.create(rough));
    PetscCall(lambdas ? addSplitStencilInCxx(problem.ts) : AddSplitStencilInC(problem.ts));
    PetscCall(problem.solve(steps, TS_SWEPT_SCHEDULE_CLASSIC));
    PetscCall(TSSweptGetCounter(problem.ts, TS_SWEPT_COUNTER_BYTES, &bytes[lambdas]));
  }
#if defined(__OPTIMIZE__)
  const bool proved = tsswept::detail::compiler_can_prove;
#else
  const bool proved = false;
#endif
  EXPECT(100 * bytes[1] <= (proved ? 53 : 62) * bytes[0],
         "Lambdas sent %" PetscInt64_FMT " bytes, and C %" PetscInt64_FMT, bytes[1], bytes[0]);
  return PETSC_SUCCESS;
}

/// One substep in C makes all of them work on structs.
PetscErrorCode testBesideC() {
  const auto copy = [](const TSSweptBox *box, void *) -> PetscErrorCode {
    for (PetscInt j = box->grid.ys; j < box->grid.ys + box->grid.ym; j++)
      std::copy_n(static_cast<const Point *const *>(box->in)[j] + box->grid.xs, box->grid.xm,
                  static_cast<Point **>(box->out)[j] + box->grid.xs);
    return PETSC_SUCCESS;
  };
  return expectOnAllPlans(serially(plane, 1, [](int, auto at) { return branching(at); }), 2, [&](TS ts) {
    PetscCall(tsswept::addSubstep<Point>(ts, [](auto p) { return branching(p); }));
    return TSSweptAddSubstep(ts, copy, nullptr, nullptr);
  });
}

} // namespace

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  for (unsigned seed = 0; seed < 24; seed++) PetscCall(testRandomUsage(seed));
  PetscCall(testBranchesAndReferences());
  PetscCall(testLessIsSent());
  PetscCall(testBesideC());
  PetscCall(PetscFinalize());
  return 0;
}
