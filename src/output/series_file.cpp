#include "output/series_file.hpp"

#include "output/checksum.hpp"

#if defined(TSSWEPT_HAVE_HDF5)
  #include <limits>

namespace tsswept {
namespace {

constexpr int format_version = 1;
constexpr const char *version_name = "format_version", *marks_name = "checkpoints";
constexpr hsize_t rows_per_chunk = 256;

using Sizes = std::vector<hsize_t>;

hid_t realType() {
  if (sizeof(PetscReal) == sizeof(double)) return H5T_NATIVE_DOUBLE;
  if (sizeof(PetscReal) == sizeof(float)) return H5T_NATIVE_FLOAT;
  throw std::runtime_error("HDF5 has no type for this PETSc's numbers. Use -ts_monitor_solution binary:<file>");
}

/// Returns `before`, the sizes of a slab of `layers`, `after`, and the two parts of a complex number.
Sizes sizesOf(const GridShape &shape, std::int64_t layers, Sizes before, const Sizes &after = {}) {
  const Dimensions extents = shape.extents();
  before.push_back(layers);
  before.insert(before.end(), extents.begin() + 1, extents.end());
  before.insert(before.end(), after.begin(), after.end());
  if (reals_per_scalar == 2) before.push_back(2);
  return before;
}

Sizes sizesOf(hid_t dataset) {
  const Hdf5Id space(H5Dget_space(dataset));
  Sizes sizes(std::max(H5Sget_simple_extent_ndims(space), 0));
  checkHdf5(H5Sget_simple_extent_dims(space, sizes.data(), nullptr));
  return sizes;
}

void setLength(hid_t dataset, hsize_t length) {
  Sizes sizes = sizesOf(dataset);
  if (std::exchange(sizes.at(0), length) != length) checkHdf5(H5Dset_extent(dataset, sizes.data()));
}

/// The first extent of a dataset that `grows` is unlimited.
Hdf5Id createDataset(hid_t file, const std::string &name, hid_t type, const Sizes &sizes, const Sizes &chunk,
                     bool grows = true) {
  const auto rank = static_cast<int>(sizes.size());
  Sizes limits = sizes;
  if (grows) limits[0] = H5S_UNLIMITED;
  const Hdf5Id space(H5Screate_simple(rank, sizes.data(), limits.data())), properties(H5Pcreate(H5P_DATASET_CREATE));
  checkHdf5(H5Pset_chunk(properties, rank, chunk.data()));
  // A reader that has kept part of an older index may miss a chunk, and must not take that for zeros.
  const double missing = std::numeric_limits<double>::quiet_NaN();
  if (H5Tget_class(type) == H5T_FLOAT) checkHdf5(H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, &missing));
  checkHdf5(H5Pset_obj_track_times(properties, false));
  return Hdf5Id(H5Dcreate2(file, name.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
}

/// Selects a block of a dataset. Where `start` has too few entries, the rest are 0.
struct Block {
  Hdf5Id in_file, in_memory;

  Block(hid_t dataset, Sizes start, const Sizes &count)
      : in_file(H5Dget_space(dataset)),
        in_memory(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr)) {
    start.resize(count.size());
    checkHdf5(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
  }
};

void writeBlock(hid_t dataset, const Sizes &start, const Sizes &count, hid_t type, const void *values) {
  const Block block(dataset, start, count);
  checkHdf5(H5Dwrite(dataset, type, block.in_memory, block.in_file, H5P_DEFAULT, values));
}

void writeRow(hid_t dataset, hsize_t row, hid_t type, const void *values) {
  setLength(dataset, row + 1);
  Sizes count = sizesOf(dataset);
  count[0] = 1;
  writeBlock(dataset, {row}, count, type, values);
}

template <class Row> std::vector<Row> readRows(hid_t dataset, hid_t type) {
  std::vector<Row> rows(sizesOf(dataset).at(0));
  if (!rows.empty()) checkHdf5(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows.data()));
  return rows;
}

void writeAttribute(hid_t object, const char *name, int value) {
  const Hdf5Id space(H5Screate(H5S_SCALAR));
  checkHdf5(H5Awrite(Hdf5Id(H5Acreate2(object, name, H5T_NATIVE_INT, space, H5P_DEFAULT, H5P_DEFAULT)), H5T_NATIVE_INT,
                     &value));
}

/// Returns -1 unless the attribute is there and is one number.
std::int64_t readAttribute(hid_t object, const char *name) {
  if (H5Aexists(object, name) <= 0) return -1;
  const Hdf5Id attribute(H5Aopen(object, name, H5P_DEFAULT)), space(H5Aget_space(attribute));
  std::int64_t value = -1;
  return H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, H5T_NATIVE_INT64, &value) >= 0 ? value : -1;
}

/// PETSc's VecLoad() looks for this mark.
void markScalarType(hid_t dataset) {
  if (reals_per_scalar == 2) writeAttribute(dataset, "complex", 1);
}

void requireFit(bool condition, const std::string &otherwise) {
  if (!condition) throw std::runtime_error(otherwise + ". Move it away, or give -ts_swept_series another name");
}

} // namespace

SeriesFile::SeriesFile(const std::string &path, Hdf5File::Mode mode, SeriesLayout layout)
    : _file(path, mode), _layout(std::move(layout)) {
  if (mode == Hdf5File::Mode::Create) createDatasets();
  else reading([&] { openDatasets(); });
}

void SeriesFile::reading(const std::function<void()> &body) const {
  try {
    body();
  } catch (const std::exception &) {
    _file.checkDisk();
    throw;
  }
  _file.checkDisk();
}

void SeriesFile::createDatasets() {
  const GridShape &shape = _layout.shape;
  const std::int64_t thickness = shape.slabs()[0].layers;
  writeAttribute(_file, version_name, format_version);
  _time = createDataset(_file, "time", H5T_NATIVE_DOUBLE, {0}, {rows_per_chunk});
  _step = createDataset(_file, "step", H5T_NATIVE_INT64, {0}, {rows_per_chunk});
  const Hdf5Id group(H5Gcreate2(_file, "fields", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  for (int component = 0; component < shape.dof; ++component) {
    const Hdf5Id &field =
        _fields.emplace_back(createDataset(_file, _layout.datasetOf(component), realType(),
                                           sizesOf(shape, shape.layers(), {0}), sizesOf(shape, thickness, {1})));
    writeAttribute(field, "component", component);
    writeAttribute(field, "timestepping", 1);
    markScalarType(field);
  }
  if (_layout.has_coordinates)
    markScalarType(createDataset(_file, "coordinates", realType(), sizesOf(shape, shape.layers(), {}, {3}),
                                 sizesOf(shape, thickness, {}, {3}), false));
  upgrade();
}

void SeriesFile::upgrade() {
  _marks = createDataset(_file, marks_name, H5T_NATIVE_UINT64, {0, 2}, {rows_per_chunk, 2});
  const Hdf5Id with_group(H5Pcreate(H5P_LINK_CREATE));
  checkHdf5(H5Pset_create_intermediate_group(with_group, 1));
  for (std::size_t component = 0; component < _fields.size(); ++component) {
    const std::string name = _layout.datasetOf(component), plain = _layout.plainDatasetOf(component);
    if (plain != name) checkHdf5(H5Lcreate_hard(_file, name.c_str(), _file, plain.c_str(), with_group, H5P_DEFAULT));
  }
}

void SeriesFile::openDatasets() {
  const GridShape &shape = _layout.shape;
  const std::string foreign = "it is not a series of format version " + std::to_string(format_version);
  const auto open = [&](const std::string &name) { return Hdf5Id(H5Dopen2(_file, name.c_str(), H5P_DEFAULT)); };
  requireFit(readAttribute(_file, version_name) == format_version && has("time") && has("step"), foreign);
  _time = open("time");
  _step = open("step");
  requireFit(sizesOf(_time).size() == 1 && sizesOf(_step).size() == 1 && sizesOf(_step) >= sizesOf(_time), foreign);
  if (has(marks_name)) {
    _marks = open(marks_name);
    const Sizes sizes = sizesOf(_marks);
    requireFit(sizes.size() == 2 && sizes[1] == 2, foreign);
  }
  if (frames() == 0 && !has("fields")) return;

  H5G_info_t group{};
  checkHdf5(H5Gget_info_by_name(_file, "fields", &group, H5P_DEFAULT));
  requireFit(group.nlinks == _layout.fields.size(),
             "it has dof " + std::to_string(group.nlinks) + ", and this run has " + shape.describe());
  for (int component = 0; component < shape.dof; ++component) {
    const std::string lacking = "its frames have no field '" + _layout.fields[component] + "' as component " +
                                std::to_string(component) + " on " + shape.describe();
    requireFit(has(_layout.datasetOf(component)), lacking);
    const Hdf5Id &field = _fields.emplace_back(open(_layout.datasetOf(component)));
    const Sizes sizes = sizesOf(field);
    requireFit(!sizes.empty() && sizes == sizesOf(shape, shape.layers(), {sizes[0]}) && sizes[0] >= sizesOf(_time)[0] &&
                   readAttribute(field, "component") == component,
               lacking);
  }
}

bool SeriesFile::has(const std::string &name) const { return H5Lexists(_file, name.c_str(), H5P_DEFAULT) > 0; }

bool SeriesFile::recordsCheckpoints() const { return _marks >= 0; }

bool SeriesFile::hasCoordinates() const { return has("coordinates"); }

std::int64_t SeriesFile::frames() const { return static_cast<std::int64_t>(sizesOf(_time)[0]); }

std::vector<double> SeriesFile::times() const { return readRows<double>(_time, H5T_NATIVE_DOUBLE); }

std::vector<std::int64_t> SeriesFile::steps() const { return readRows<std::int64_t>(_step, H5T_NATIVE_INT64); }

std::vector<SeriesMark> SeriesFile::marks() const {
  return recordsCheckpoints() ? readRows<SeriesMark>(_marks, H5T_NATIVE_UINT64) : std::vector<SeriesMark>{};
}

std::uint64_t SeriesFile::checksumOf(std::int64_t frame) const {
  const GridShape &shape = _layout.shape;
  std::uint64_t sum = 0;
  for (const Slab &slab : shape.slabs()) {
    std::vector<double> values(slab.layers * shape.pointsPerLayer() * reals_per_scalar);
    for (std::size_t component = 0; component < _fields.size(); ++component) {
      const Block block(_fields[component], {hsize_t(frame), hsize_t(slab.first)}, sizesOf(shape, slab.layers, {1}));
      checkHdf5(
          H5Dread(_fields[component], H5T_NATIVE_DOUBLE, block.in_memory, block.in_file, H5P_DEFAULT, values.data()));
      for (std::size_t i = 0; i < values.size(); ++i) {
        const std::uint64_t point = slab.first * shape.pointsPerLayer() + i / reals_per_scalar;
        sum +=
            checksumTerm(bitsOf(values[i]), (point * shape.dof + component) * reals_per_scalar + i % reals_per_scalar);
      }
    }
  }
  return sum;
}

void SeriesFile::writeCoordinates(const Slab &slab, const std::vector<PetscScalar> &values) {
  const std::size_t points = slab.layers * _layout.shape.pointsPerLayer(), given = values.size() / points;
  std::vector<PetscScalar> positions(3 * points);
  for (std::size_t point = 0; point < points; ++point)
    std::copy_n(&values[point * given], std::min<std::size_t>(given, 3), &positions[3 * point]);
  writeBlock(Hdf5Id(H5Dopen2(_file, "coordinates", H5P_DEFAULT)), {hsize_t(slab.first)},
             sizesOf(_layout.shape, slab.layers, {}, {3}), realType(), positions.data());
}

void SeriesFile::writeFields(std::int64_t frame, const Slab &slab, const std::vector<PetscScalar> &values) {
  if (H5Iis_valid(_file) <= 0)
    throw std::runtime_error("the program has called H5close() during the solve. Call that after TSSolve()");
  const std::size_t dof = _fields.size();
  std::vector<PetscScalar> field(values.size() / dof);
  for (std::size_t component = 0; component < dof; ++component) {
    for (std::size_t point = 0; point < field.size(); ++point) field[point] = values[point * dof + component];
    setLength(_fields[component], frame + 1);
    writeBlock(_fields[component], {hsize_t(frame), hsize_t(slab.first)}, sizesOf(_layout.shape, slab.layers, {1}),
               realType(), field.data());
  }
}

void SeriesFile::completeFrame(std::int64_t frame, std::int64_t step, double time) {
  writeRow(_step, frame, H5T_NATIVE_INT64, &step);
  _file.separate();
  writeRow(_time, frame, H5T_NATIVE_DOUBLE, &time);
}

void SeriesFile::addMark(const SeriesMark &mark) { writeRow(_marks, sizesOf(_marks)[0], H5T_NATIVE_UINT64, &mark); }

void SeriesFile::cut(std::int64_t frames, std::int64_t marks) {
  setLength(_marks, marks);
  _file.separate();
  setLength(_time, frames);
  _file.separate();
  setLength(_step, frames);
  for (const Hdf5Id &field : _fields) setLength(field, frames);
}

} // namespace tsswept
#endif
