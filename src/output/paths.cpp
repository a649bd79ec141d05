#include "output/paths.hpp"

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>

namespace fs = std::filesystem;

namespace tsswept {

std::string followLinks(const std::string &path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  fs::path end = path;
  for (int links = 0; fs::is_symlink(end, ignored); ++links) {
    if (links == most_links) throw std::system_error(ELOOP, std::generic_category());
    end = end.parent_path() / fs::read_symlink(end);
  }
  return end;
}

std::string resolved(const std::string &path) {
  std::error_code ignored;
  return path.empty() ? fs::path() : fs::weakly_canonical(fs::absolute(followLinks(path), ignored), ignored);
}

std::string tagged(const std::string &path, const std::string &tag) {
  const std::size_t name = path.size() - fs::path(path).filename().string().size();
  return std::string(path).insert(std::min(path.find('.', name + 1), path.size()), "-" + tag);
}

std::string backupName(const std::string &path) {
  std::string name = path + ".old";
  for (int number = 1; fs::exists(name); number++) name = path + ".old." + std::to_string(number);
  return name;
}

bool isSameFile(const std::string &first, const std::string &second) {
  const std::string name = resolved(first);
  return !name.empty() && name == resolved(second);
}

} // namespace tsswept
