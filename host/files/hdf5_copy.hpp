#pragma once

// Copies the parts of one HDF5 file to the same paths in another.

#include <functional>
#include <map>
#include <set>
#include <string>

#include "files/hdf5.hpp"

namespace ddnls::h5 {

/// What tells an object from the others of its file, whatever its names.
hobj_ref_t reference_to(hid_t parent, const std::string& name);

bool is_hard_link(hid_t parent, const std::string& name);

/// Each method throws Error if its part cannot be copied faithfully. H5Ocopy alone would break
/// references and dimension scales, so objects come first, and what points to them afterwards.
class Copier {
 public:
  /// `paths` has one for each object of `from`.
  Copier(hid_t from, hid_t to, const std::map<hobj_ref_t, std::string>& paths)
      : from_(from), to_(to), paths_(paths) {}

  /// Without its attributes and members, and with null for its references.
  void copy_object(const std::string& path);
  /// Fills in the references, if the object is a dataset of them.
  void copy_references(const std::string& path) const;
  void copy_link(const std::string& path) const;
  void copy_attribute(const std::string& path, const std::string& name) const;
  void attach(const std::string& dataset, unsigned axis, const std::string& scale) const;
  /// The path of a scale in the new file that has the numbers of this one in the old. If they have
  /// changed, it is a copy, as /time_1 for /time.
  std::string unchanged_scale(const std::string& path);

 private:
  void copy_bare(const std::string& path, const std::string& new_path) const;
  /// The path, unless copy_object() has failed for it.
  [[nodiscard]] const std::string& arrived(const std::string& path) const;
  /// Has `read` fetch that many references into the old file, and returns those into the new.
  [[nodiscard]] std::vector<hobj_ref_t> translated(hid_t type, std::size_t count,
                                                   const std::function<herr_t(void*)>& read) const;

  hid_t from_;
  hid_t to_;
  const std::map<hobj_ref_t, std::string>& paths_;
  std::set<std::string> failed_;
  std::map<std::string, std::string> scales_;
};

}  // namespace ddnls::h5
