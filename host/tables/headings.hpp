#pragma once

// The lines above a table's numbers: which of them name the columns, and which are prose.

#include <span>
#include <string>
#include <vector>

#include "tables/column_roles.hpp"

namespace ddnls::tables {

/// The names in a row, each with its unit, and without a label as in "# columns: q p".
/// `width` is the table's.
std::vector<std::string> headings_of(const Row& row, std::size_t width);

/// Whether a row names two of epsilon, q, p, dq and dp. A comment may be prose, so it must name
/// little else, or have one word for each of the table's `width` columns.
bool is_plain_header(const Row& row, std::size_t width);

/// Whether it is that, or names the columns of `data` in other terms. These are also everyday
/// words, so their number must fit.
bool is_header(const Row& row, const Row& data);

/// What a program calls columns that have no names: 0,1,2 or V1 V2 V3, perhaps after an index.
bool are_default_names(std::span<const std::string> names);

/// Whether there is a value, or a word that belongs in a sentence or a title and heads no column.
bool is_prose(std::span<const std::string> words);

}  // namespace ddnls::tables
