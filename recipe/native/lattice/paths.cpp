#include "paths.h"

#include <algorithm>
#include <cmath>
#include <queue>

namespace satr {

Path spell_out(const Lattice& lattice, const ArcList& arcs) {
  Path path;
  for (const int a : arcs) {
    const Lattice::Arc& arc = lattice.arcs[a];
    if (arc.word) path.words.push_back(arc.word);
    const auto first = lattice.labels.begin() + arc.first_label;
    path.labels.insert(path.labels.end(), first, first + arc.labels);
    path.graph += arc.graph, path.optical += arc.optical;
  }
  return path;
}

std::vector<float> label_sums(const Lattice& lattice, const float* values) {
  std::vector<float> sums;
  for (const Lattice::Arc& arc : lattice.arcs) {
    float& sum = sums.emplace_back(0);
    for (uint32_t i = 0; i < arc.labels; ++i) sum += values[lattice.labels[arc.first_label + i] - 1];
  }
  return sums;
}

ArcList best_path(const Lattice& lattice, Weights weights, const std::vector<float>& extra, float scale) {
  std::vector<float> best(lattice.states + 1);
  std::vector<int> last_arc(lattice.states + 1, -1);
  for (size_t a = 0; a < lattice.arcs.size(); ++a) {
    const Lattice::Arc& arc = lattice.arcs[a];
    const float cost = best[arc.from] + Lattice::cost(arc, weights) + scale * extra[a];
    if (last_arc[arc.to] < 0 || cost < best[arc.to]) best[arc.to] = cost, last_arc[arc.to] = int(a);
  }
  ArcList path;
  for (int state = lattice.states; state; state = lattice.arcs[path.back()].from) path.push_back(last_arc[state]);
  std::reverse(path.begin(), path.end());
  return path;
}

// A*, whose estimate is exact.
std::vector<ArcList> best_paths(const Lattice& lattice, Weights weights, int count) {
  struct Step {
    int previous, arc, state;
    double cost;
  };
  const std::vector<double> to_end = lattice.backward_costs(weights);
  const std::vector<int> first = lattice.first_arcs();
  std::vector<Step> steps = {{-1, -1, 0, 0}};
  std::vector<int> visits(lattice.states + 1);
  std::priority_queue<std::pair<double, int>> queue;
  if (lattice.states) queue.push({-to_end[0], 0});
  std::vector<ArcList> paths;
  while (!queue.empty() && int(paths.size()) < count) {
    const int index = queue.top().second;
    const Step step = steps[index];
    queue.pop();
    if (++visits[step.state] > count) continue;
    if (step.state == lattice.states) {
      ArcList& path = paths.emplace_back();
      for (int i = index; i; i = steps[i].previous) path.push_back(steps[i].arc);
      std::reverse(path.begin(), path.end());
    }
    for (int a = first[step.state]; a < first[step.state + 1]; ++a) {
      const Lattice::Arc& arc = lattice.arcs[a];
      steps.push_back({index, a, arc.to, step.cost + Lattice::cost(arc, weights)});
      queue.push({-(steps.back().cost + to_end[arc.to]), int(steps.size()) - 1});
    }
  }
  return paths;
}

std::vector<float> frame_posteriors(const Lattice& lattice, Weights weights, float scale,
                                    const std::vector<int>& labels) {
  const auto log_add = [](double a, double b) { return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b))); };
  const auto score = [&](const Lattice::Arc& arc) { return -scale * double(Lattice::cost(arc, weights)); };
  std::vector<double> before(lattice.states + 1, -kInfinity), after = before;
  std::vector<size_t> frame(lattice.states + 1);
  before[0] = after[lattice.states] = 0;
  for (const Lattice::Arc& arc : lattice.arcs) {
    before[arc.to] = log_add(before[arc.to], before[arc.from] + score(arc));
    frame[arc.to] = frame[arc.from] + arc.labels;
  }
  std::vector<float> posteriors(labels.size());
  for (auto arc = lattice.arcs.rbegin(); arc != lattice.arcs.rend(); ++arc) {
    after[arc->from] = log_add(after[arc->from], after[arc->to] + score(*arc));
    const float posterior = std::exp(before[arc->from] + score(*arc) + after[arc->to] - before[lattice.states]);
    for (size_t i = 0, t = frame[arc->from]; i < arc->labels && t < labels.size(); ++i, ++t)
      if (lattice.labels[arc->first_label + i] == labels[t]) posteriors[t] += posterior;
  }
  return posteriors;
}

// Levenshtein's table, with a row for each state.
Edits oracle_edits(const Lattice& lattice, const std::vector<int>& reference, const int64_t* first,
                   const int* symbols) {
  const auto keep_better = [](Edits& best, const Edits& other) {
    if (other.total() < best.total()) best = other;
  };
  std::vector<std::vector<Edits>> rows(lattice.states + 1);
  for (size_t j = 0; j <= reference.size(); ++j) rows[0].push_back({0, int(j), 0});
  for (const Lattice::Arc& arc : lattice.arcs) {
    std::vector<Edits> row = rows[arc.from];
    for (int64_t s = first[arc.word]; s < first[arc.word + 1]; ++s) {
      Edits diagonal = row[0];
      ++row[0].insertions;
      for (size_t j = 1; j < row.size(); ++j) {
        Edits best = diagonal, inserted = row[j], deleted = row[j - 1];
        best.substitutions += symbols[s] != reference[j - 1], ++inserted.insertions, ++deleted.deletions;
        keep_better(best, inserted), keep_better(best, deleted);
        diagonal = row[j], row[j] = best;
      }
    }
    if (rows[arc.to].empty()) rows[arc.to] = row;
    for (size_t j = 0; j < row.size(); ++j) keep_better(rows[arc.to][j], row[j]);
  }
  return rows[lattice.states].back();
}

}  // namespace satr
