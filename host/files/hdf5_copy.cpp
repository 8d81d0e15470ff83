#include "files/hdf5_copy.hpp"

#include <fmt/format.h>

namespace ddnls::h5 {
namespace {

H5L_info_t link_info(hid_t parent, const std::string& name) {
  H5L_info_t info{};
  check(H5Lget_info(parent, name.c_str(), &info, H5P_DEFAULT));
  return info;
}

bool has_references(hid_t type) { return check(H5Tdetect_class(type, H5T_REFERENCE)) > 0; }

std::size_t points_in(const Handle& space) { return check(H5Sget_simple_extent_npoints(space)); }

std::vector<double> numbers_of(hid_t root, const std::string& path) {
  const Handle dataset = open_object(root, path);
  std::vector<double> numbers(points_in(Handle(H5Dget_space(dataset))));
  read_dataset(dataset, H5T_NATIVE_DOUBLE, numbers.data());
  return numbers;
}

}  // namespace

hobj_ref_t reference_to(hid_t parent, const std::string& name) {
  hobj_ref_t reference = 0;
  check(H5Rcreate(&reference, parent, name.c_str(), H5R_OBJECT, -1));
  return reference;
}

bool is_hard_link(hid_t parent, const std::string& name) {
  return link_info(parent, name).type == H5L_TYPE_HARD;
}

const std::string& Copier::arrived(const std::string& path) const {
  if (failed_.contains(path)) throw Error("its object is missing");
  return path;
}

void Copier::copy_bare(const std::string& path, const std::string& new_path) const {
  const Handle settings(H5Pcreate(H5P_OBJECT_COPY));
  check(H5Pset_copy_object(settings, H5O_COPY_WITHOUT_ATTR_FLAG));
  check(H5Ocopy(from_, path.c_str(), to_, new_path.c_str(), settings, H5P_DEFAULT));
}

void Copier::copy_object(const std::string& path) {
  failed_.insert(path);
  if (H5Iget_type(open_object(from_, path)) == H5I_GROUP) {
    create_group(to_, path.c_str()).close();
  } else {
    copy_bare(path, path);
  }
  failed_.erase(path);
}

std::vector<hobj_ref_t> Copier::translated(hid_t type, std::size_t count,
                                           const std::function<herr_t(void*)>& read) const {
  // A region of a dataset may mean something else once the run has gone on.
  if (check(H5Tequal(type, H5T_STD_REF_OBJ)) == 0) throw Error("they are no plain references");
  std::vector<hobj_ref_t> references(count);
  if (count > 0) check(read(references.data()));
  for (hobj_ref_t& reference : references) {
    if (reference == 0) continue;
    const auto target = paths_.find(reference);
    if (target == paths_.end()) throw Error("a reference leads nowhere");
    reference = reference_to(to_, arrived(target->second));
  }
  return references;
}

void Copier::copy_references(const std::string& path) const {
  const Handle dataset = open_object(from_, path);
  if (H5Iget_type(dataset) != H5I_DATASET) return;
  const Handle type(H5Dget_type(dataset));
  if (!has_references(type)) return;
  const std::vector<hobj_ref_t> references =
      translated(type, points_in(Handle(H5Dget_space(dataset))), [&](void* values) {
        return H5Dread(dataset, H5T_STD_REF_OBJ, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
      });
  if (references.empty()) return;
  Handle copy = open_object(to_, arrived(path));
  check(H5Dwrite(copy, H5T_STD_REF_OBJ, H5S_ALL, H5S_ALL, H5P_DEFAULT, references.data()));
  copy.close();
}

void Copier::copy_link(const std::string& path) const {
  const char* const name = path.c_str();
  const H5L_info_t info = link_info(from_, path);
  if (info.type == H5L_TYPE_HARD) {
    const std::string& target = arrived(paths_.at(reference_to(from_, path)));
    check(H5Lcreate_hard(to_, target.c_str(), to_, name, H5P_DEFAULT, H5P_DEFAULT));
    return;
  }
  std::string value(info.u.val_size, '\0');
  check(H5Lget_val(from_, name, value.data(), value.size(), H5P_DEFAULT));
  check(info.type == H5L_TYPE_SOFT
            ? H5Lcreate_soft(value.c_str(), to_, name, H5P_DEFAULT, H5P_DEFAULT)
            : H5Lcreate_ud(to_, name, info.type, value.data(), value.size(), H5P_DEFAULT,
                           H5P_DEFAULT));
}

void Copier::copy_attribute(const std::string& path, const std::string& name) const {
  const Handle source(H5Aopen(open_object(from_, path), name.c_str(), H5P_DEFAULT));
  const Handle type(H5Tcopy(Handle(H5Aget_type(source))));  // a named type is tied to its file
  const Handle space(H5Aget_space(source));
  const std::size_t count = points_in(space);
  std::vector<hobj_ref_t> references;
  if (has_references(type)) {
    references = translated(type, count,
                            [&](void* values) { return H5Aread(source, H5T_STD_REF_OBJ, values); });
  }
  Handle copy(H5Acreate2(open_object(to_, arrived(path)), name.c_str(), type, space, H5P_DEFAULT,
                         H5P_DEFAULT));
  if (!references.empty()) {
    check(H5Awrite(copy, H5T_STD_REF_OBJ, references.data()));
  } else if (count > 0) {
    std::vector<char> values(count * H5Tget_size(type));
    check(H5Aread(source, type, values.data()));
    const herr_t status = H5Awrite(copy, type, values.data());
#if H5_VERSION_GE(1, 12, 0)
    H5Treclaim(type, space, H5P_DEFAULT, values.data());
#else
    H5Dvlen_reclaim(type, space, H5P_DEFAULT, values.data());
#endif
    check(status);
  }
  copy.close();
}

void Copier::attach(const std::string& dataset, unsigned axis, const std::string& scale) const {
  const Handle copy = open_object(to_, arrived(dataset));
  const std::vector<hsize_t> shape = shape_of(copy);
  if (axis >= shape.size() || shape[axis] != shape_of(open_object(from_, dataset))[axis])
    throw Error("the axis has changed");
  attach_scale(copy, open_object(to_, arrived(scale)), axis);
}

std::string Copier::unchanged_scale(const std::string& path) {
  if (const auto known = scales_.find(path); known != scales_.end()) return known->second;
  const auto taken = [&](const std::string& name) {
    return H5Lexists(to_, name.c_str(), H5P_DEFAULT) > 0;
  };
  std::string name = path;
  if (!taken(path) || numbers_of(from_, path) != numbers_of(to_, path)) {
    for (int number = 1; name == path || taken(name); ++number)
      name = fmt::format("{}_{}", path, number);
    copy_bare(path, name);
    make_scale(open_object(to_, name), name.substr(name.rfind('/') + 1).c_str());
  }
  return scales_[path] = name;
}

}  // namespace ddnls::h5
