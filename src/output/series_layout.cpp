#include "output/series_layout.hpp"

namespace tsswept {

PetscErrorCode SeriesLayout::read(const OutputGrid &grid) {
  Vec coordinates;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinates(grid.dm, &coordinates));
  *this = {grid.shape, {}, coordinates != nullptr};
  for (PetscInt component = 0; component < shape.dof; ++component) {
    const char *given;
    PetscCall(DMDAGetFieldName(grid.dm, component, &given));
    std::string name = given ? given : "";
    name.erase(0, name.find_first_not_of(' '));
    name.erase(name.find_last_not_of(' ') + 1);
    const auto is_unsafe = [](unsigned char letter) { return letter == '/' || letter == ':' || letter < ' '; };
    std::replace_if(name.begin(), name.end(), is_unsafe, '_');
    if (name.empty() || name == ".") name = "field" + std::to_string(component);
    while (std::count(fields.begin(), fields.end(), name)) name += "_" + std::to_string(component);
    fields.push_back(name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::string SeriesLayout::plainDatasetOf(std::size_t component) const {
  const std::string &name = fields[component];
  return std::all_of(name.begin(), name.end(), isPlainLetter) ? datasetOf(component)
                                                              : "/links/" + std::to_string(component);
}

} // namespace tsswept
