#pragma once

#include <algorithm>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddnls/lattice.hpp"

// The Fortran names, since not every BLAS has cblas.h.
extern "C" {
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
void sgemm_(const char*, const char*, const int*, const int*, const int*, const float*,
            const float*, const int*, const float*, const int*, const float*, float*, const int*,
            std::size_t, std::size_t);
}

namespace ddnls::bench {

/// The right-hand side for a real H, on x[site, realization, q or p]. One realization takes a
/// product in compressed rows, which are padded to fours, with q and p in one register. Several
/// take one real GEMM.
template <class Real>
class MatrixEquations {
 public:
  MatrixEquations(HoppingMatrix matrix, const std::vector<double>& epsilon, double beta)
      : sites_(static_cast<int>(matrix.sites)),
        half_beta_(static_cast<Real>(beta / 2)),
        epsilon_(epsilon.begin(), epsilon.end()) {
    if (epsilon.size() % sites_ != 0) throw std::invalid_argument("the state does not fit H");
    if (std::ssize(epsilon) > sites_) {
      values_.resize(matrix.sites * matrix.sites);
      for (const auto& [row, column, value] : matrix.entries)
        values_[row * matrix.sites + column] += static_cast<Real>(value.real());
      return;
    }
    std::ranges::stable_sort(matrix.entries, {}, &HoppingMatrix::Entry::row);
    auto entry = matrix.entries.begin();
    for (int l = 0; l < sites_; ++l) {
      for (; entry != matrix.entries.end() && entry->row == l; ++entry) {
        columns_.push_back(entry->column);
        values_.push_back(static_cast<Real>(entry->value.real()));
      }
      columns_.resize((columns_.size() + 3) / 4 * 4, l);
      values_.resize(columns_.size());
      ends_.push_back(static_cast<int>(columns_.size()));
    }
  }

  void operator()(const std::vector<Real>& x, std::vector<Real>& rate, Real /*time*/) const {
    if (ends_.empty())
      multiply_full(x.data(), rate.data());
    else
      multiply_sparse(x.data(), rate.data());
    const std::size_t rows = epsilon_.size();
#pragma GCC ivdep
    for (std::size_t l = 0; l < rows; ++l) {
      const Real q = x[2 * l];
      const Real p = x[2 * l + 1];
      const Real frequency = epsilon_[l] + half_beta_ * (q * q + p * p);
      const Real hopping_q = rate[2 * l];
      rate[2 * l] = frequency * p + rate[2 * l + 1];
      rate[2 * l + 1] = -frequency * q - hopping_q;
    }
  }

 private:
  void multiply_sparse(const Real* x, Real* product) const {
    using Pair [[gnu::vector_size(2 * sizeof(Real)), gnu::aligned(sizeof(Real))]] = Real;
    const auto* const pairs = reinterpret_cast<const Pair*>(x);
    const auto term = [=, values = values_.data(), columns = columns_.data()](std::int64_t k) {
      return values[k] * pairs[columns[k]];
    };
    std::int64_t k = 0;
    for (int l = 0; l < sites_; ++l) {
      Pair sum = {};
      for (; k < ends_[l]; k += 4) sum = sum + term(k) + term(k + 1) + term(k + 2) + term(k + 3);
      reinterpret_cast<Pair*>(product)[l] = sum;
    }
  }

  void multiply_full(const Real* x, Real* product) const {
    const int width = 2 * static_cast<int>(epsilon_.size()) / sites_;
    const Real one = 1;
    const Real zero = 0;
    const auto gemm = std::get<std::is_same_v<Real, float>>(std::pair(&dgemm_, &sgemm_));
    gemm("N", "N", &width, &sites_, &sites_, &one, x, &width, values_.data(), &sites_, &zero,
         product, &width, 1, 1);
  }

  int sites_;
  Real half_beta_;
  std::vector<Real> epsilon_;
  std::vector<Real> values_;
  std::vector<int> ends_;
  std::vector<int> columns_;
};

}  // namespace ddnls::bench
