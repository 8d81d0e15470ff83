// The hopping flows on the rows of a block. Included once for each target.
//
// Before a hop, ghost rows above and below take the sites of the neighbouring lanes, or the images
// beyond the ends of the chain. The hop is then one pass in which all rows are alike.

using LaneMap = decltype(hn::SetTableIndices(tag, static_cast<const std::int64_t*>(nullptr)));

/// A block's layout, in registers.
struct Seams {
  LaneMap left;
  LaneMap right;
  Mask first;
  Mask last;
  std::int64_t rows;
  std::int64_t last_rows;
  bool ring;
};

DDNLS_INLINE Seams seams_of(const Block& block) {
  return {hn::SetTableIndices(tag, block.left_lane.data()),
          hn::SetTableIndices(tag, block.right_lane.data()),
          hn::Eq(hn::Load(tag, block.first_lane.data()), splat(1)),
          hn::Eq(hn::Load(tag, block.last_lane.data()), splat(1)),
          block.layout.rows,
          block.layout.last_rows(),
          block.ring};
}

DDNLS_INLINE Site permuted(const Site& row, const LaneMap& map) {
  return {hn::TableLookupLanes(row.q, map), hn::TableLookupLanes(row.p, map)};
}

DDNLS_INLINE Site select(Mask mask, const Site& yes, const Site& no) {
  return {hn::IfThenElse(mask, yes.q, no.q), hn::IfThenElse(mask, yes.p, no.p)};
}

DDNLS_INLINE Site negated(const Site& row) { return {hn::Neg(row.q), hn::Neg(row.p)}; }

/// Fills `depth` ghost rows at each end, and the places that follow a chain's last site. It works
/// outward, so a chain shorter than `depth` finds images of its images.
DDNLS_INLINE void fill_ghosts(const Seams& seams, Site* rows, int depth) {
  const Site zero{splat(0), splat(0)};
  Site* const end = rows + seams.rows;
  Site* const last_end = rows + seams.last_rows;
  for (int k = 0; k < depth; ++k) {
    const Site next = permuted(rows[k], seams.right);
    const Site before = permuted(end[-1 - k], seams.left);
    end[k] = select(seams.last, zero, next);
    if (seams.ring) {
      last_end[k] = select(seams.last, next, last_end[k]);
      rows[-1 - k] = select(seams.first, permuted(last_end[-1 - k], seams.left), before);
    } else {
      last_end[k] = select(seams.last, k == 0 ? zero : negated(last_end[-k]), last_end[k]);
      rows[-1 - k] = select(seams.first, k == 0 ? zero : negated(rows[k - 1]), before);
    }
  }
  // Nothing that is kept reads the rest of a short last lane, but it must not grow.
  for (Site* row = last_end + depth; row < end; ++row) *row = select(seams.last, zero, *row);
}

/// B C B in one pass: each kick trails the one before it by a row.
HWY_NOINLINE void kick_rows(const Hop& hop, const Seams& seams, Site* rows) {
  fill_ghosts(seams, rows, 3);
  const Number first = splat(hop.c[0]);
  const Number middle = splat(hop.c[1]);
  const Number last = splat(hop.c[2]);
  const auto first_kick = [&](std::int64_t row) HWY_ATTR {
    return kick_q(rows[row].q, rows[row - 1].p, rows[row + 1].p, first);
  };
  // On entering the loop for a row: q after the first kick, and p after the middle one.
  Number q_here = first_kick(0);
  Number q_next = first_kick(1);
  const Number q_before = first_kick(-1);
  Number p_before = kick_p(rows[-1].p, first_kick(-2), q_here, middle);
  Number p_here = kick_p(rows[0].p, q_before, q_next, middle);
  const std::int64_t count = seams.rows;
  _Pragma("GCC unroll 4") for (std::int64_t row = 0; row < count; ++row) {
    const Number q_ahead = first_kick(row + 2);
    const Number p_next = kick_p(rows[row + 1].p, q_here, q_ahead, middle);
    rows[row] = {kick_q(q_here, p_before, p_next, last), p_here};
    q_here = q_next;
    q_next = q_ahead;
    p_before = p_here;
    p_here = p_next;
  }
}

/// The constants of E O E for each lane.
struct BondShears {
  Shears first;
  Shears middle;
  Shears last;
};

DDNLS_INLINE Shears cut(Mask lanes_without_bond, const Shears& shears) {
  return {hn::IfThenZeroElse(lanes_without_bond, shears.tan_half),
          hn::IfThenZeroElse(lanes_without_bond, shears.sine)};
}

/// One turn of the E O E pass, which finishes the pair at `pair`. It comes in as `even` after E O
/// and `odd` after E, and the next pair goes out in that state.
DDNLS_INLINE void advance_pair(Site* pair, Site& even, Site& odd, const BondShears& shears) {
  Site next_even = pair[2];
  Site next_odd = pair[3];
  rotate_bond(next_even, next_odd, shears.first);
  rotate_bond(odd, next_even, shears.middle);
  rotate_bond(even, odd, shears.last);
  pair[0] = even;
  pair[1] = odd;
  even = next_even;
  odd = next_odd;
}

/// E O E in one pass. A fixed end is a bond that turns by the angle 0, so the places after a
/// chain's last site stay zero.
HWY_NOINLINE void rotate_bond_rows(const Hop& hop, const Seams& seams, Site* rows) {
  const BondShears all{{splat(hop.c[0]), splat(hop.c[1])},
                       {splat(hop.c[2]), splat(hop.c[3])},
                       {splat(hop.c[4]), splat(hop.c[5])}};
  const std::int64_t count = seams.rows;
  if (seams.ring) {
    fill_ghosts(seams, rows, 2);
  } else {
    for (int k = 0; k < 2; ++k) {
      rows[count + k] = select(seams.last, {splat(0), splat(0)}, permuted(rows[k], seams.right));
      rows[-1 - k] = permuted(rows[count - 1 - k], seams.left);
    }
  }
  // The shears of the bond from a row to the next.
  const std::int64_t end_bond = seams.ring ? -2 : seams.last_rows - 1;
  const auto at = [&](std::int64_t row, const Shears& shears)
                      HWY_ATTR { return row == end_bond ? cut(seams.last, shears) : shears; };

  Site even_before = rows[-2];
  Site odd_before = rows[-1];
  Site even = rows[0];
  Site odd = rows[1];
  rotate_bond(even_before, odd_before, all.first);
  rotate_bond(even, odd, at(0, all.first));
  rotate_bond(odd_before, even, seams.ring ? all.middle : cut(seams.first, all.middle));

  std::int64_t row = 0;
  const std::int64_t plain_end = seams.ring ? count : end_bond - 2;
  _Pragma("GCC unroll 2") for (; row < plain_end; row += 2)
      advance_pair(rows + row, even, odd, all);
  for (; row < count; row += 2) {
    advance_pair(rows + row, even, odd,
                 {at(row + 2, all.first), at(row + 1, all.middle), at(row, all.last)});
  }
}

/// The banded H flow. The result lands max_band rows up, or down if the rows were raised, which is
/// always on rows that the pass has finished reading.
template <int Band>
HWY_NOINLINE void band_rows(const Hop& hop, const Seams& seams, Site* rows, bool raised) {
  constexpr int band_group = many_registers ? 4 : 2;
  fill_ghosts(seams, rows, Band);
  const std::int64_t groups = ceil_div(seams.rows, band_group);
  const Site* from = raised ? rows + (groups - 1) * band_group : rows;
  Site* to = rows + (from - rows) + (raised ? max_band : -max_band);
  const std::int64_t stride = raised ? -band_group : band_group;
  for (std::int64_t i = 0; i < groups; ++i, from += stride, to += stride) {
    apply_band<band_group>(
        hop, Band, [from](int offset) HWY_ATTR { return from[offset]; }, to);
  }
}

template <int Band = 4>
DDNLS_INLINE void apply_hop(Split split, const Hop& hop, const Seams& seams, Site* rows,
                            bool raised) {
  if (split == Split::kicks) return kick_rows(hop, seams, rows);
  if (split == Split::bonds) return rotate_bond_rows(hop, seams, rows);
  if (hop.band <= Band) return band_rows<Band>(hop, seams, rows, raised);
  if constexpr (Band < max_band) apply_hop<Band + 1>(split, hop, seams, rows, raised);
}
