#include "output/checkpoint.hpp"

#include "output/checksum.hpp"
#include "output/files.hpp"
#include "output/root.hpp"
#include "petsc/clock.hpp"

#include <fcntl.h>

#include <filesystem>
#include <optional>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

constexpr std::int64_t newest_version = 4;
constexpr std::int64_t magic = 0x5453535745505400; // These are the bytes of "TSSWEPT\0".

constexpr const char *saving = "write the checkpoint";
constexpr const char *reading = "restart from";

/// This starts the file. Every member is one 64-bit word, whatever the sizes of PETSc's types.
struct Header {
  std::int64_t magic, version;
  GridShape shape;
  std::int64_t real_bytes, reals_per_scalar;
  Moment moment;
  double dt, final_time;
  std::int64_t shortened;
  std::uint64_t solution_checksum, checksum;
};

/// Version 2 has this after the solution. A first solve needs none, and so writes version 1.
struct Trailer {
  SolveRecord solve;
  std::uint64_t checksum;
};

/// Version 3 has one with a Hold after the trailer. It is written only if dt is under error control or a CFL limit.
/// Version 4, for a stabilised method, adds one with the Stiffness.
template <class Content> struct Appendix {
  Content content;
  std::uint64_t checksum;
};

template <class Block> constexpr int words_of = sizeof(Block) / sizeof(std::uint64_t);
static_assert(words_of<Header> == 16 && words_of<Trailer> == 9 && words_of<Appendix<Hold>> == 8 &&
              words_of<Appendix<Stiffness>> == 21);

template <class Block> std::uint64_t checksumOf(const Block &block) {
  return checksumWords(&block, words_of<Block> - 1);
}

/// Converts between the file's byte order and the machine's.
void swapBytes(void *data, PetscDataType type, std::size_t count) {
  if (!PetscBinaryBigEndian() && PetscByteSwap(data, type, static_cast<PetscInt>(count)) != PETSC_SUCCESS)
    throw std::runtime_error("PETSc cannot swap the bytes of its numbers");
}

template <class Block> void writeBlock(const File &file, std::uint64_t offset, Block block) {
  block.checksum = checksumOf(block);
  swapBytes(&block, PETSC_INT64, words_of<Block>);
  file.write(offset, &block, sizeof block);
}

template <class Block> void readBlock(const File &file, std::uint64_t offset, Block &block) {
  file.read(offset, &block, sizeof block);
  swapBytes(&block, PETSC_INT64, words_of<Block>);
}

/// Returns where a layer of the solution begins in the file.
std::uint64_t offsetOf(const GridShape &shape, std::int64_t layer) {
  return sizeof(Header) + layer * shape.pointsPerLayer() * shape.dof * sizeof(PetscScalar);
}

Header makeHeader(const GridShape &shape, const Checkpoint &checkpoint) {
  Header header{};
  header.magic = magic;
  const auto &[hold, stiffness] = checkpoint.memory;
  header.version = stiffness.life > 0 ? 4 : hold.last_dt > 0 ? 3 : checkpoint.solve.number > 1 ? 2 : 1;
  header.shape = shape;
  header.real_bytes = sizeof(PetscReal);
  header.reals_per_scalar = reals_per_scalar;
  header.moment = checkpoint.moment;
  header.dt = checkpoint.dt;
  header.final_time = checkpoint.solve.limit.time;
  header.shortened = checkpoint.shortened;
  header.solution_checksum = checkpoint.checksum;
  return header;
}

std::string describeScalar(std::int64_t real_bytes, std::int64_t reals) {
  return std::to_string(8 * real_bytes) + (reals == 1 ? "-bit real" : "-bit complex") + " numbers";
}

void require(bool condition, const std::string &otherwise) {
  if (!condition) throw std::runtime_error(otherwise);
}

void requireLength(std::uint64_t bytes, std::uint64_t needed) {
  require(bytes >= needed,
          "it is truncated, with " + std::to_string(bytes) + " bytes where " + std::to_string(needed) + " are needed");
}

/// Where the blocks after the solution begin. The last is the end of a file of the newest version.
std::array<std::uint64_t, newest_version> offsetsAfterSolution(const GridShape &shape) {
  const std::uint64_t trailer = offsetOf(shape, shape.layers()), hold = trailer + sizeof(Trailer);
  const std::uint64_t stiffness = hold + sizeof(Appendix<Hold>);
  return {trailer, hold, stiffness, stiffness + sizeof(Appendix<Stiffness>)};
}

template <class Content> Content readAppendix(const File &file, std::uint64_t offset) {
  Appendix<Content> appendix{};
  readBlock(file, offset, appendix);
  require(appendix.checksum == checksumOf(appendix), "it is corrupt: the appendix fails its checksum");
  return appendix.content;
}

/// Reads all but the solution, and throws unless the file fits `shape`.
Checkpoint readDescription(const std::string &path, const GridShape &shape) {
  const File file(path, O_RDONLY);
  const std::uint64_t bytes = file.size();
  const auto offsets = offsetsAfterSolution(shape);
  Header header{};
  requireLength(bytes, sizeof header);
  readBlock(file, 0, header);
  require(header.magic == magic, "it is not a TSSWEPT checkpoint");
  // A later version may differ in everything from here on.
  require(header.version <= newest_version, "it has format version " + std::to_string(header.version) +
                                                ", and this release reads up to " + std::to_string(newest_version) +
                                                ". Use a newer tsswept");
  require(header.checksum == checksumOf(header), "it is corrupt: the header fails its checksum");
  require(header.real_bytes == sizeof(PetscReal) && header.reals_per_scalar == reals_per_scalar,
          "it holds " + describeScalar(header.real_bytes, header.reals_per_scalar) + ", and this PETSc uses " +
              describeScalar(sizeof(PetscReal), reals_per_scalar));
  require(header.shape == shape, "it holds " + header.shape.describe() + ", and this run has " + shape.describe());
  require(header.moment.step <= PETSC_INT_MAX, "its step number needs a PETSc with 64-bit indices");
  const std::uint64_t needed = offsets[std::max<std::int64_t>(header.version, 1) - 1];
  require(bytes <= needed, "it is corrupt: " + std::to_string(bytes - needed) + " bytes follow the solution");
  requireLength(bytes, needed);

  Trailer trailer{};
  trailer.solve.number = 1;
  trailer.solve.limit.time = header.final_time;
  if (header.version >= 2) {
    readBlock(file, offsets[0], trailer);
    require(trailer.checksum == checksumOf(trailer), "it is corrupt: the trailer fails its checksum");
  }
  StepMemory memory;
  if (header.version >= 3) memory.hold = readAppendix<Hold>(file, offsets[1]);
  if (header.version >= 4) memory.stiffness = readAppendix<Stiffness>(file, offsets[2]);
  return {header.moment, static_cast<PetscReal>(header.dt), header.shortened != 0,
          trailer.solve, header.solution_checksum,          memory};
}

PetscErrorCode readSolution(const std::string &path, Vec natural) {
  Owned<PetscViewer> viewer;
  Header header{};
  PetscScalar *values;
  PetscInt first, end, total;

  PetscFunctionBegin;
  PetscCall(PetscViewerCreate(commOf(natural), viewer.out()));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  // The program's -viewer_binary_* options are meant for its own files.
  PetscCall(PetscViewerSetOptionsPrefix(viewer, "ts_swept_checkpoint_"));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerBinarySetSkipOptions(viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
  PetscCall(PetscViewerFileSetName(viewer, path.c_str()));
  PetscCall(PetscViewerBinaryRead(viewer, &header, words_of<Header>, nullptr, PETSC_INT64));
  PetscCall(VecGetOwnershipRange(natural, &first, &end));
  PetscCall(VecGetSize(natural, &total));
  PetscCall(VecGetArrayWrite(natural, &values));
  PetscCall(PetscViewerBinaryReadAll(viewer, values, end - first, first, total, PETSC_SCALAR));
  PetscCall(VecRestoreArrayWrite(natural, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::string keptName(const std::string &path, PetscInt age) { return path + "." + std::to_string(age); }

/// The newest file gets its second name by a link, so that there is no moment without a file at `path`.
void shiftKeptFiles(const std::string &path, PetscInt keep) {
  if (keep == 1 || !fs::exists(path)) return;
  const std::string previous = keptName(path, 1);
  if (fs::exists(previous) && fs::equivalent(path, previous)) return; // A killed run has already done this.
  PetscInt oldest = 1;
  while (oldest < keep - 1 && fs::exists(keptName(path, oldest))) ++oldest;
  for (PetscInt age = oldest; age > 1; --age) fs::rename(keptName(path, age - 1), keptName(path, age));
  linkOrCopy(path, previous);
}

} // namespace

PetscErrorCode Checkpoint::describe(TS ts, const SolveRecord &solve, Checkpoint &checkpoint) {
  const Clock clock = Clock::of(ts);
  TSExactFinalTimeOption ending;

  PetscFunctionBegin;
  PetscCall(TSGetExactFinalTime(ts, &ending));
  // PETSc changes only the last two steps to match the final time.
  const bool shortened = ending == TS_EXACTFINALTIME_MATCHSTEP && clock.max_time - clock.time <= 2 * clock.dt;
  checkpoint = {Moment::presentOf(ts), clock.dt, shortened, solve, 0, {}};
  checkpoint.solve.limit = Moment::limitOf(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

std::uint64_t Checkpoint::fingerprint() const { return checksum + checksumWords(&moment, words_of<Moment>); }

PetscErrorCode checkCheckpointPath(MPI_Comm comm, const std::string &path) {
  return onRoot(comm, PETSC_ERR_FILE_OPEN, saving, path, [&] { checkReplaceable(path); });
}

PetscErrorCode writeCheckpoint(const std::string &path, PetscInt keep, const GridShape &shape,
                               const Checkpoint &checkpoint, const NaturalVec &solution) {
  RootTask task(commOf(solution.values()), PETSC_ERR_FILE_WRITE, saving, path);
  const Header header = makeHeader(shape, checkpoint);
  std::optional<Replacement> replacement;
  std::optional<File> file;

  PetscFunctionBegin;
  task.attempt([&] {
    replacement.emplace(path);
    writeBlock(file.emplace(replacement->temporary(), O_WRONLY | O_CREAT | O_TRUNC), 0, header);
  });
  PetscCall(solution.gather(shape, [&](const Slab &slab, std::vector<PetscScalar> &values) {
    task.attempt([&] {
      swapBytes(values.data(), PETSC_SCALAR, values.size());
      file->write(offsetOf(shape, slab.first), values.data(), values.size() * sizeof(PetscScalar));
    });
  }));
  task.attempt([&] {
    const auto offsets = offsetsAfterSolution(shape);
    if (header.version >= 2) writeBlock(*file, offsets[0], Trailer{checkpoint.solve, 0});
    if (header.version >= 3) writeBlock(*file, offsets[1], Appendix<Hold>{checkpoint.memory.hold, 0});
    if (header.version >= 4) writeBlock(*file, offsets[2], Appendix<Stiffness>{checkpoint.memory.stiffness, 0});
    file->flushToDisk();
    shiftKeptFiles(replacement->target(), keep);
    replacement->install();
  });
  // An error may end the program at once, so the temporary file goes first.
  file.reset();
  replacement.reset();
  PetscCall(task.conclude());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode readCheckpoint(const std::string &path, const OutputGrid &grid, Checkpoint &checkpoint,
                              NaturalVec &solution) {
  MPI_Comm comm = commOf(grid.dm);
  std::uint64_t checksum = 0;
  bool finite = false;

  PetscFunctionBegin;
  PetscCall(onRoot(comm, PETSC_ERR_FILE_OPEN, reading, path, [&] { const File readable(path, O_RDONLY); }));
  PetscCall(
      onRoot(comm, PETSC_ERR_FILE_UNEXPECTED, reading, path, [&] { checkpoint = readDescription(path, grid.shape); }));
  PetscCallMPI(MPI_Bcast(&checkpoint, sizeof checkpoint, MPI_BYTE, 0, comm));
  PetscCall(solution.create(grid.dm));
  PetscCall(readSolution(path, solution.values()));
  PetscCall(solution.examine(checksum, finite));
  PetscCheck(checksum == checkpoint.checksum, comm, PETSC_ERR_FILE_UNEXPECTED,
             "Cannot %s '%s': it is corrupt: the solution fails its checksum", reading, path.c_str());
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool isKeptCheckpoint(const std::string &candidate, const std::string &path) {
  const std::size_t dot = candidate.find_last_not_of("0123456789");
  return dot != std::string::npos && candidate[dot] == '.' && isSameFile(candidate.substr(0, dot), path);
}

} // namespace tsswept
