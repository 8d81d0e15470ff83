#pragma once

// What a user has put into a result file. Each save writes the file anew, and carries that over.

#include <hdf5.h>

#include <map>

#include "files/result_file.hpp"

namespace ddnls {

class Additions {
 public:
  /// Looks through the file. There are none if it is missing, or if `own` is empty.
  Additions(NamedFile file, OwnNames own);

  /// For a message: the objects and links by their paths, and the attributes.
  [[nodiscard]] std::vector<std::string> names() const;
  /// About the room that they take.
  [[nodiscard]] std::int64_t bytes() const { return bytes_; }

  /// Copies them into a new file that is otherwise complete, and returns the names of those that
  /// it could not. The caller holds an h5::Access.
  [[nodiscard]] std::vector<std::string> copy_to(hid_t root) const;

 private:
  struct Attribute {
    std::string object;
    std::string name;

    [[nodiscard]] std::string shown() const;
  };
  /// A dimension scale that names an axis of a dataset.
  struct Attachment {
    std::string dataset;
    unsigned axis;
    std::string scale;
  };

  [[nodiscard]] bool is_own(const std::string& path) const;
  void look_through(hid_t root);
  void find_members(hid_t root, const std::string& group);
  void find_attributes(hid_t object, const std::string& path);
  void find_attachments(hid_t dataset, const std::string& path);

  NamedFile file_;
  OwnNames own_;
  std::map<hobj_ref_t, std::string> paths_;  ///< one for each object of the file
  std::vector<std::string> objects_;         ///< each group before its members
  std::vector<std::string> links_;           ///< soft, external, or a second name of an object
  std::vector<Attribute> attributes_;
  std::vector<Attachment> attachments_;
  std::int64_t bytes_ = 0;
  std::set<std::string> unreadable_;  ///< as when a newer HDF5 has written them
};

}  // namespace ddnls
