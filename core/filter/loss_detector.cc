#include "core/filter/loss_detector.h"

#include <algorithm>

namespace rumbo {

namespace {

// Shares of a scan. An upset is a fall of the first size, or of the second with more beams behind
// walls.
constexpr double kSharpFall = 0.2;
constexpr double kFall = 0.1;
constexpr double kMoreBehind = 0.07;
constexpr double kSlightLeak = 0.025;
constexpr double kClearLeak = 0.12;
constexpr double kRecoveredWithin = 0.08;
constexpr double kUsualRate = 0.5;

// A fit is poor below the first share on walls or above the second behind them.
constexpr double kPoorOnWalls = 0.7;
constexpr double kPoorBehind = 0.12;
constexpr double kThinOnWalls = 0.3;
constexpr double kBlindOnWalls = 0.15;
constexpr double kGrossBehind = 0.2;
constexpr double kGrossRatio = 1.5;
constexpr double kLongestLeakM = 4.0;

constexpr int kUpsetScansToChallenge = 3;
constexpr int kPoorScansToChallenge = 12;
constexpr int kChallengesPerUpset = 2;
constexpr int kStrikesToLose = 4;
constexpr double kLeastTimeToLoseS = 0.7;
constexpr double kStrikesHealed = 0.5;

double Behind(const ScanAudit& audit) { return audit.through_walls + audit.near_misses; }

}  // namespace

LossDetector::Verdict LossDetector::Judge(const ScanAudit& audit, double effort_m) {
  const double behind = Behind(audit);
  const double fall = usual.on_walls - audit.on_walls;
  if (!upset && (fall > kSharpFall || (fall > kFall && behind > Behind(usual) + kMoreBehind)))
    upset = {usual, effort_m};
  if (upset) {
    upset->scans = std::min(upset->scans + 1, 1000);
    const double more_behind = behind - Behind(upset->before);
    // Once no better place has been found, only beams through walls keep up the doubt.
    const bool leaks = upset->dismissed
                           ? more_behind > kClearLeak
                           : more_behind + audit.unmapped - upset->before.unmapped > kSlightLeak;
    upset->leaks = leaks || (upset->leaks && !upset->dismissed);
    if ((audit.on_walls > upset->before.on_walls - kRecoveredWithin && more_behind < kMoreBehind) ||
        (upset->dismissed && !leaks))
      upset.reset();
  }
  for (const auto share : {&ScanAudit::on_walls, &ScanAudit::near_misses, &ScanAudit::through_walls,
                           &ScanAudit::unmapped}) {
    usual.*share += kUsualRate * (audit.*share - usual.*share);
  }
  const double mapped = 1 - audit.unmapped;
  const bool poor = audit.on_walls < kPoorOnWalls * mapped || behind > kPoorBehind;
  poor_scans = std::clamp(poor_scans + (poor ? 1 : -1), 0, 30);

  thin = audit.on_walls < kThinOnWalls * mapped;
  const bool gross = behind > kGrossBehind && behind > kGrossRatio * audit.on_walls;
  const bool blind = mapped > 0.5 && audit.on_walls < kBlindOnWalls * mapped;
  const bool lasting =
      upset && upset->leaks && upset->dismissed && effort_m - upset->effort_m > kLongestLeakM;
  if (gross || blind || lasting) return Verdict::kContradicts;
  return audit.on_walls > behind ? Verdict::kAgrees : Verdict::kUnsure;
}

bool LossDetector::WantsChallenge(double effort_m) const {
  if (upset && !upset->dismissed && upset->scans >= kUpsetScansToChallenge &&
      (upset->leaks || effort_m >= next_challenge_m))
    return true;
  return poor_scans >= kPoorScansToChallenge && effort_m >= next_challenge_m;
}

void LossDetector::Dismiss(double effort_m) {
  // One scan may be a bad one to search with.
  if (upset && !upset->dismissed && upset->leaks && ++upset->challenges < kChallengesPerUpset)
    return;
  if (upset) upset->dismissed = true;
  // After a long quiet stretch, the spacing starts over.
  challenge_spacing_m = effort_m > next_challenge_m + 4 * challenge_spacing_m
                            ? 2
                            : std::min(2 * challenge_spacing_m, 64.0);
  next_challenge_m = effort_m + challenge_spacing_m;
}

LossDetector::Verdict LossDetector::Judge(int matched, int observed, bool expected) {
  // One or two may match by chance, from any pose.
  if (matched >= 3 || (matched > 0 && 2 * matched >= observed)) return Verdict::kAgrees;
  return expected && observed > 0 && 4 * matched <= observed ? Verdict::kContradicts
                                                             : Verdict::kUnsure;
}

bool LossDetector::Add(Verdict verdict, Stamp time) {
  if (verdict == Verdict::kAgrees) strikes = std::max(0.0, strikes - kStrikesHealed);
  if (verdict != Verdict::kContradicts) return false;
  if (strikes == 0) first_strike = time;
  strikes = std::min(strikes + 1, 10.0);
  return strikes >= kStrikesToLose && time - first_strike >= FromSeconds(kLeastTimeToLoseS);
}

}  // namespace rumbo
