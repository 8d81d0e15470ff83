#include "files/additions.hpp"

#include <fmt/format.h>
#include <hdf5_hl.h>

#include <utility>

#include "files/hdf5_copy.hpp"
#include "text/decode.hpp"

namespace ddnls {
namespace {

herr_t collect_scale(hid_t /*dataset*/, unsigned /*axis*/, hid_t scale, void* references) {
  hobj_ref_t reference = 0;
  const herr_t status = H5Rcreate(&reference, scale, ".", H5R_OBJECT, -1);
  static_cast<std::vector<hobj_ref_t>*>(references)->push_back(reference);
  return status;
}

/// Notes the name if the work fails, so that one bad part does not cost the others.
template <class Work>
void attempt(const std::string& name, std::set<std::string>& failed, const Work& work) {
  try {
    work();
  } catch (const h5::Error&) {
    failed.insert(text::printable(name));
  }
}

}  // namespace

Additions::Additions(NamedFile file, OwnNames own) : file_(std::move(file)), own_(std::move(own)) {
  if (std::error_code error; own_.paths.empty() || !std::filesystem::exists(file_.path(), error))
    return;
  const h5::Access access;
  attempt("anything, since it cannot be read now", unreadable_,
          [&] { look_through(h5::open_file(file_.path())); });
}

void Additions::look_through(hid_t root) {
  std::vector<std::string> visits{"/"};
  for (const std::string& path : own_.paths) {
    if (H5Lexists(root, path.c_str(), H5P_DEFAULT) > 0) visits.push_back(path);
  }
  // Ours come first, so that a user's second name for one of them stays a link.
  for (const std::string& path : visits) paths_.emplace(h5::reference_to(root, path), path);
  for (const std::string& path : visits) find_members(root, path);
  visits.insert(visits.end(), objects_.begin(), objects_.end());
  for (const std::string& path : visits) {
    attempt(path, unreadable_, [&] {
      const h5::Handle object = h5::open_object(root, path);
      find_attributes(object, path);
      if (H5Iget_type(object) != H5I_DATASET) return;
      find_attachments(object, path);
      if (!is_own(path)) bytes_ += static_cast<std::int64_t>(H5Dget_storage_size(object));
    });
  }
  bytes_ += 512 * std::ssize(names());
}

bool Additions::is_own(const std::string& path) const {
  return path == "/" || own_.paths.contains(path);
}

void Additions::find_members(hid_t root, const std::string& group) {
  const h5::Handle object = h5::open_object(root, group);
  if (H5Iget_type(object) != H5I_GROUP) return;
  for (const std::string& name : h5::list_group(object)) {
    const std::string path = fmt::format("{}/{}", group == "/" ? "" : group, name);
    if (is_own(path)) continue;
    attempt(path, unreadable_, [&] {
      if (h5::is_hard_link(root, path) &&
          paths_.emplace(h5::reference_to(root, path), path).second) {
        objects_.push_back(path);
        find_members(root, path);
      } else {
        links_.push_back(path);
      }
    });
  }
}

void Additions::find_attributes(hid_t object, const std::string& path) {
  const auto ours = [&](const std::string& name) {
    if (path == "/" || path == "/restart") return own_.attributes.contains(name);
    if (path == "/gears") return name == "schemes";
    if (path == "/averages" && is_own(path)) return name == "count";
    if (H5Iget_type(object) != H5I_DATASET) return false;
    // The two lists of references come about anew when scales are attached.
    return name == DIMENSION_LIST || name == REFERENCE_LIST ||
           (is_own(path) && (name == "CLASS" || name == "NAME") && H5DSis_scale(object) > 0);
  };
  for (const std::string& name : h5::list_attributes(object)) {
    if (!ours(name)) attributes_.push_back({path, name});
  }
}

void Additions::find_attachments(hid_t dataset, const std::string& path) {
  if (!h5::has_attribute(dataset, DIMENSION_LIST)) return;
  const std::size_t axes = h5::shape_of(dataset).size();
  for (unsigned axis = 0; axis < axes; ++axis) {
    // The first scale of each of our axes is ours.
    int first = is_own(path) ? 1 : 0;
    if (h5::check(H5DSget_num_scales(dataset, axis)) <= first) continue;
    std::vector<hobj_ref_t> scales;
    h5::check(H5DSiterate_scales(dataset, axis, &first, collect_scale, &scales));
    for (const hobj_ref_t scale : scales) {
      if (paths_.contains(scale)) attachments_.push_back({path, axis, paths_.at(scale)});
    }
  }
}

std::string Additions::Attribute::shown() const {
  return text::printable(fmt::format("the attribute {} of {}", name, object));
}

std::vector<std::string> Additions::names() const {
  std::vector<std::string> names;
  for (const auto* paths : {&objects_, &links_}) {
    for (const std::string& path : *paths) names.push_back(text::printable(path));
  }
  for (const Attribute& attribute : attributes_) {
    if (is_own(attribute.object)) names.push_back(attribute.shown());
  }
  return names;
}

std::vector<std::string> Additions::copy_to(hid_t root) const {
  std::set<std::string> left = unreadable_;
  if (names().empty() && attachments_.empty()) return {left.begin(), left.end()};
  const h5::Handle old = h5::open_file(file_.path());
  h5::Copier copier(old, root, paths_);
  for (const std::string& path : objects_) attempt(path, left, [&] { copier.copy_object(path); });
  for (const std::string& path : objects_)
    attempt(path, left, [&] { copier.copy_references(path); });
  for (const std::string& path : links_) attempt(path, left, [&] { copier.copy_link(path); });
  for (const Attribute& attribute : attributes_)
    attempt(attribute.shown(), left,
            [&] { copier.copy_attribute(attribute.object, attribute.name); });
  for (const Attachment& tie : attachments_) {
    attempt(fmt::format("{} as an axis of {}", tie.scale, tie.dataset), left, [&] {
      // A user's numbers belong to the times and realizations that the file had then.
      copier.attach(tie.dataset, tie.axis,
                    is_own(tie.scale) ? copier.unchanged_scale(tie.scale) : tie.scale);
    });
  }
  return {left.begin(), left.end()};
}

}  // namespace ddnls
