// The hopping flows on the rows of a block. Included once for each target.
//
// Before a hop, ghost rows above and below take the sites of the neighbouring lanes, or the images
// beyond the ends of the chain. The hop is then one pass in which all rows are alike.

using LaneMap = decltype(hn::SetTableIndices(tag, static_cast<const Lanes<Real>::Index*>(nullptr)));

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

DDNLS_INLINE Seams seams_of(const Lanes<Real>& block) {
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

/// Rows that a hop takes through each of its flows together, to hide their latency.
constexpr int hop_group = many_registers ? 6 : 4;

/// What the B C B pass knows on reaching a row: q after B of it and of the next row, and p after C
/// of the row before and of it.
struct KickFront {
  Number q[2];
  Number p[2];
};

template <int Count>
DDNLS_INLINE void advance_kicks(Site* rows, KickFront& front, const Number (&h)[3]) {
  Number q[Count + 2] = {front.q[0], front.q[1]};
  Number p[Count + 2] = {front.p[0], front.p[1]};
  DDNLS_UNROLL
  for (int i = 2; i < Count + 2; ++i) q[i] = kick_q(rows[i].q, rows[i - 1].p, rows[i + 1].p, h[0]);
  DDNLS_UNROLL
  for (int i = 2; i < Count + 2; ++i) p[i] = kick_p(rows[i - 1].p, q[i - 2], q[i], h[1]);
  DDNLS_UNROLL
  for (int i = 0; i < Count; ++i) rows[i] = {kick_q(q[i], p[i], p[i + 2], h[2]), p[i + 1]};
  front = {{q[Count], q[Count + 1]}, {p[Count], p[Count + 1]}};
}

/// B C B in one pass: each kick trails the one before it by a row.
static HWY_NOINLINE void kick_rows(const Hop& hop, const Seams& seams, Site* rows) {
  fill_ghosts(seams, rows, 3);
  const Number h[] = {splat(hop.c[0]), splat(hop.c[1]), splat(hop.c[2])};
  const auto q_at = [&](int row) HWY_ATTR {
    return kick_q(rows[row].q, rows[row - 1].p, rows[row + 1].p, h[0]);
  };
  KickFront front{
      {q_at(0), q_at(1)},
      {kick_p(rows[-1].p, q_at(-2), q_at(0), h[1]), kick_p(rows[0].p, q_at(-1), q_at(1), h[1])}};
  const Site* const end = rows + seams.rows;
  for (; rows + hop_group <= end; rows += hop_group) advance_kicks<hop_group>(rows, front, h);
  for (; rows < end; ++rows) advance_kicks<1>(rows, front, h);
}

/// The constants of E O E for each lane.
struct BondShears {
  Shears first;
  Shears middle;
  Shears last;
};

DDNLS_INLINE BondShears bond_shears(const Hop& hop) {
  return {{splat(hop.c[0]), splat(hop.c[1])},
          {splat(hop.c[2]), splat(hop.c[3])},
          {splat(hop.c[4]), splat(hop.c[5])}};
}

DDNLS_INLINE Shears cut(Mask lanes_without_bond, const Shears& shears) {
  return {hn::IfThenZeroElse(lanes_without_bond, shears.tan_half),
          hn::IfThenZeroElse(lanes_without_bond, shears.sine)};
}

/// Finishes that many pairs of rows. The first comes in as `front`, its even row after E O and its
/// odd row after E, and the pair after the last goes out so.
template <int Pairs>
DDNLS_INLINE void advance_bonds(Site* rows, Site (&front)[2], const BondShears& shears) {
  Site sites[2 * Pairs + 2] = {front[0], front[1]};
  DDNLS_UNROLL
  for (int i = 2; i < 2 * Pairs + 2; ++i) sites[i] = rows[i];
  rotate_bonds<Pairs>(sites + 2, shears.first);
  rotate_bonds<Pairs>(sites + 1, shears.middle);
  rotate_bonds<Pairs>(sites, shears.last);
  DDNLS_UNROLL
  for (int i = 0; i < 2 * Pairs; ++i) rows[i] = sites[i];
  front[0] = sites[2 * Pairs];
  front[1] = sites[2 * Pairs + 1];
}

/// E O E in one pass. A fixed end is a bond that turns by the angle 0, so the places after a
/// chain's last site stay zero.
static HWY_NOINLINE void rotate_bond_rows(const Hop& hop, const Seams& seams, Site* rows) {
  const BondShears all = bond_shears(hop);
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

  Site before[] = {rows[-2], rows[-1]};
  Site front[] = {rows[0], rows[1]};
  rotate_bonds<1>(before, all.first);
  rotate_bonds<1>(front, at(0, all.first));
  rotate_bond(before[1], front[0], seams.ring ? all.middle : cut(seams.first, all.middle));

  for (std::int64_t row = 0; row < count; row += 2) {
    const std::int64_t plain_end = row <= end_bond ? end_bond - 1 : count;
    for (; row + hop_group <= plain_end; row += hop_group) {
      advance_bonds<hop_group / 2>(rows + row, front, all);
    }
    if (row == count) break;
    advance_bonds<1>(rows + row, front,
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
DDNLS_INLINE void apply_band_rows(const Hop& hop, const Seams& seams, Site* rows, bool raised) {
  if (hop.band <= Band) return band_rows<Band>(hop, seams, rows, raised);
  if constexpr (Band < max_band) apply_band_rows<Band + 1>(hop, seams, rows, raised);
}
