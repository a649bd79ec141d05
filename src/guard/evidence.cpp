#include "guard/evidence.hpp"

#include "petsc/ts_fields.hpp"

namespace tsswept {

View Evidence::solution() const { return workspace.grid.viewOf(solutionOf(workspace.ts)); }

Finding Evidence::own() const {
  Finding finding = rhs.finding;
  finding.merge(comparison.first);
  // An exchange or a failure may come of a second DMDA with other points or walls.
  Finding other_grid = rhs.mask.needs().other_grid;
  other_grid.step = finding.step;
  return other_grid && (finding.fault == Fault::OwnExchange || isSymptom(finding.fault)) ? other_grid : finding;
}

PetscErrorCode Evidence::conclude(Finding &finding) {
  finding = own().fault == rhs.mask.needs().other_grid.fault ? own() : rhs.finding;
  rhs.finding = {};
  remembers = remembers_boxes = false;
  return comparison.conclude(workspace.engine(), solution(), finding);
}

bool Evidence::callMasked(const Specimen &specimen, View &slope) {
  workspace.probed_points += workspace.grid.home().volume();
  return rhs.evaluateCarefully(workspace.grid.home(), specimen.instant, specimen.input, slope) == PETSC_SUCCESS;
}

void Evidence::blameTheMask() {
  const Partition &partition = workspace.grid.partition;
  const auto hasSeam = [](const Axis &axis) { return axis.periodic && axis.split(); };
  const bool seam = !callback.footprint.homeInOneCall(partition) &&
                    std::any_of(partition.axes.begin(), partition.axes.end(), hasSeam);
  if (comparison.first) comparison.first.fault = seam ? Fault::AcrossSeam : Fault::KeptWorkSpace;
}

} // namespace tsswept
