// Describes what the frames of a series have in common, and names their fields for its file and its index.
#pragma once

#include "output/grid_shape.hpp"

namespace tsswept {

struct SeriesLayout {
  GridShape shape;
  /// These serve as names of HDF5 datasets, and differ from each other.
  std::vector<std::string> fields;
  bool has_coordinates = false;

  PetscErrorCode read(const OutputGrid &grid);

  std::string datasetOf(std::size_t component) const { return "/fields/" + fields[component]; }
  /// Returns the dataset's name if an XDMF reader can take it, and otherwise that of a link to it.
  std::string plainDatasetOf(std::size_t component) const;
};

/// XDMF readers take the name of a file or a dataset only in ASCII, and split it at colons and bars.
inline bool isPlainLetter(unsigned char letter) {
  return letter >= ' ' && letter <= '~' && letter != ':' && letter != '|';
}

} // namespace tsswept
