// The passes of sums/moments.hpp, in the order of the sites. Included once for each target.

/// Nonlinearity::at of `count` sites from l on.
DDNLS_INLINE Number betas_at(const Model& model, const SiteTables<const double>& tables,
                             std::int64_t l, std::int64_t count) {
  const Number beta = splat(model.nonlinearity.beta);
  const double* const factor = tables.table(site_table::beta_factor);
  return factor != nullptr ? beta * load_some(factor + l, count) : beta;
}

/// Adds Field's terms of `count` sites of a chain, to the bit, but makes them a vector at a time.
/// The first pass needs inner sites.
template <bool Second>
DDNLS_INLINE void add_terms(const Field& field, std::int64_t begin, std::int64_t count,
                            const Totals& first, Totals& part) {
  double* const members[] = {Second ? &part.m2 : &part.norm, Second ? &part.squares : &part.energy,
                             Second ? &part.entropy : part.position};
  double sums[] = {*members[0], *members[1], *members[2]};
  const Number centre = splat(first.position[0] / first.norm);
  Number place = hn::Iota(tag, static_cast<double>(begin + 1));
  Number highest = splat(part.peak);
  for (std::int64_t l = begin; l < begin + count; l += lanes, place = place + splat(lanes)) {
    const Number q = hn::LoadU(tag, field.q + l);
    const Number p = hn::LoadU(tag, field.p + l);
    const Number w = (q * q + p * p) * splat(0.5);
    if (Second && hn::AllTrue(tag, w == splat(0))) continue;
    double terms[3][lanes];
    if constexpr (Second) {
      const Number z = w / splat(first.norm);
      const Number visible = if_less(z, splat(1e-100), splat(0), z);
      const BinaryLog logarithm = binary_log(if_less(z, splat(1e-100), splat(1), z));
      hn::StoreU((place - centre) * (place - centre) * z, tag, terms[0]);
      hn::StoreU(visible * visible, tag, terms[1]);
      hn::StoreU(visible * (logarithm.whole + logarithm.rest) * splat(-ln2), tag, terms[2]);
    } else {
      const Number own = hn::LoadU(tag, field.epsilon + l) +
                         betas_at(field.model, field, l, lanes) * splat(0.5) * w;
      const Number bond = q * hn::LoadU(tag, field.q + l + 1) + p * hn::LoadU(tag, field.p + l + 1);
      hn::StoreU(w, tag, terms[0]);
      hn::StoreU(w * own - bond, tag, terms[1]);
      hn::StoreU(place * w, tag, terms[2]);
      highest = hn::Max(highest, w);
    }
    DDNLS_UNROLL
    for (int i = 0; i < 3 * lanes; ++i) sums[i % 3] += terms[i % 3][i / 3];
  }
  for (int i = 0; i < 3; ++i) *members[i] = sums[i];
  part.peak = hn::GetLane(hn::MaxOfLanes(tag, highest));
}

/// Sums in two levels, so that rounding stays far below the tightest tolerance on a long chain.
template <bool Second>
DDNLS_INLINE Totals sum_pass(const Field& field, const Totals& first) {
  constexpr std::int64_t run = 256;
  const Lattice& lattice = field.model.lattice;
  // The second pass reads nothing of the model but its lattice.
  const bool plain = (Second ? Model{lattice, {}} : field.model)
                         .features()
                         .within(Feature::chain | site_table::beta_factor);
  const std::int64_t edge = Second ? 0 : lattice.edge_width(0);
  Totals total;
  for (std::int64_t l = 0; l < lattice.sites;) {
    const std::int64_t end = std::min(l + run, lattice.sites);
    Totals part;
    for (; l < end; ++l) {
      const std::int64_t inner = (std::min(end, lattice.sites - edge) - l) / lanes * lanes;
      if (plain && l >= edge && inner > 0) {
        add_terms<Second>(field, l, inner, first, part);
        l += inner - 1;
      } else if (field.q[l] != 0 || field.p[l] != 0) {
        Second ? field.second_pass(l, first, part) : field.first_pass(l, part);
      }
    }
    total = total + part;
  }
  return total;
}

static HWY_FLATTEN Totals sum_over_sites(const Field& field, bool both_passes) {
  const Totals first = sum_pass<false>(field, {});
  return both_passes ? first + sum_pass<true>(field, first) : first;
}
