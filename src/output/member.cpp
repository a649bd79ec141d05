#include "output/member.hpp"

#include "output/checkpoint_file.hpp"
#include "output/paths.hpp"
#include "output/root.hpp"

#include <algorithm>
#include <filesystem>
#include <functional>
#include <set>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

/// The library is loaded when the program starts, or in PetscInitialize().
const fs::file_time_type launch = fs::file_time_type::clock::now();

std::set<fs::path> &claimedFiles() {
  static std::set<fs::path> files;
  return files;
}

/// Gives the ranks of `comm` in the whole launch, which PETSC_COMM_WORLD need not be.
PetscErrorCode ranksInLaunch(MPI_Comm comm, std::vector<int> &ranks) {
  int rank = 0, size = 0;
  PetscCallMPI(MPI_Comm_rank(MPI_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  ranks.resize(size);
  PetscCallMPI(MPI_Allgather(&rank, 1, MPI_INT, ranks.data(), 1, MPI_INT, comm));
  std::sort(ranks.begin(), ranks.end());
  return PETSC_SUCCESS;
}

std::string ownName(const std::string &path, const std::vector<int> &ranks) {
  const std::string least = std::to_string(ranks.front()), greatest = std::to_string(ranks.back());
  return ranks.front() == 0 ? path
                            : tagged(path, least == greatest ? "rank" + least : "ranks" + least + "-" + greatest);
}

bool isWholeLaunch(MPI_Comm comm) {
  int ranks = 0, all = 0;
  MPI_Comm_size(comm, &ranks);
  MPI_Comm_size(MPI_COMM_WORLD, &all);
  return ranks >= all;
}

using Concerns = std::function<bool(const std::string &name, int least, int greatest)>;

/// Throws if some member has a checkpoint that `concerns` us, with its ranks in the name and any ending.
void refuseMembersFiles(const std::string &path, const std::string &own, const Concerns &concerns) {
  const std::string pattern = fs::path(tagged(path, "rank*")).filename(), head = pattern.substr(0, pattern.rfind('*'));
  std::error_code no_folder;
  for (const fs::directory_entry &entry : fs::directory_iterator(fs::absolute(path).parent_path(), no_folder)) {
    const std::string name = entry.path().filename();
    if (name.rfind(head, 0) != 0) continue;
    const char *const numbers = name.c_str() + head.size() + (name[head.size()] == 's');
    char *end = nullptr;
    const auto least = static_cast<int>(std::strtol(numbers, &end, 10));
    const auto greatest = *end == '-' ? static_cast<int>(std::strtol(end + 1, nullptr, 10)) : least;
    if (end != numbers && concerns(name, least, greatest) && versionOfCheckpoint(entry.path()) > 0)
      throw std::runtime_error(("this member's file would be '" + own + "', and there is '").append(name) +
                               "'. Give the members the ranks that they had, or rename their files");
  }
}

/// All members may start from one file, unless that is the first member's among those of others.
std::string startOf(const std::string &path, const std::vector<int> &ranks) {
  std::string own = ownName(path, ranks);
  if (own == path || fs::exists(own)) return own;
  refuseMembersFiles(path, own, [](const std::string &, int, int) { return true; });
  return path;
}

/// A member without a checkpoint starts over, unless the files show that the members have had other ranks.
void checkGrouping(const std::string &path, const std::vector<int> &ranks) {
  const std::string own = ownName(path, ranks);
  const auto has = [&](int rank) { return std::binary_search(ranks.begin(), ranks.end(), rank); };
  int all = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &all);
  refuseMembersFiles(path, own, [&](const std::string &name, int least, int greatest) {
    const bool is_newest = name == fs::path(ownName(path, {least, greatest})).filename();
    const bool is_ours = least == ranks.front() && greatest == ranks.back();
    return is_newest && !is_ours && (has(least) || has(greatest) || (greatest >= all && !fs::exists(own)));
  });
}

} // namespace

PetscErrorCode takeOwnNames(TS ts, const OutputSettings &named, OutputSettings &settings) {
  MPI_Comm comm = commOf(ts);
  const char *prefix = nullptr;
  std::vector<int> ranks;

  PetscFunctionBegin;
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  if (prefix || isWholeLaunch(comm) || (!named.writes() && named.restart.empty())) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ranksInLaunch(comm, ranks));
  if (!named.series.empty()) settings.series = ownName(named.series, ranks);
  if (!named.checkpoint.empty()) settings.checkpoint = ownName(named.checkpoint, ranks);

  const std::string &shared = named.restart.empty() ? named.checkpoint : named.restart;
  PetscCall(onRoot(comm, PETSC_ERR_FILE_OPEN, "restart from", shared, [&] {
    if (!named.restart.empty()) settings.restart = startOf(shared, ranks);
    if (settings.resume && !named.checkpoint.empty()) checkGrouping(named.checkpoint, ranks);
    // Before version 5, every TS had the name as it is given.
    const std::int64_t version =
        settings.resume && named.restart.empty() && ranks[0] > 0 ? versionOfCheckpoint(shared) : 0;
    if (version > 0 && version < 5) settings.restart = shared;
  }));
  PetscCall(broadcast(comm, settings.restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void refuseOtherMembersFile(MPI_Comm comm, const std::string &path) {
  if (isWholeLaunch(comm) || !fs::is_regular_file(path) || fs::file_size(path) == 0) return;
  if (fs::last_write_time(path) > launch && claimedFiles().count(resolved(path)) == 0)
    throw std::runtime_error("other ranks have written it during this run. Give each TS a name of its own");
}

bool claimFile(MPI_Comm comm, const std::string &path) {
  refuseOtherMembersFile(comm, path);
  return !claimedFiles().insert(resolved(path)).second;
}

} // namespace tsswept
