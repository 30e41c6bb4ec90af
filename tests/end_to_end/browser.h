#pragma once

#include <unistd.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "absl/strings/escaping.h"
#include "core/geometry/pose2.h"
#include "server/http/library.h"
#include "tests/support/expect.h"
#include "tests/support/network.h"
#include "tests/support/process.h"

namespace rumbo::test {

// Headless Chromium, driven over WebDriver.
class Browser {
 public:
  using Json = nlohmann::json;

  enum class Kind { kDesktop, kPhone };

  explicit Browser(Kind kind = Kind::kDesktop) : is_phone_(kind == Kind::kPhone) {
    http_.set_read_timeout(60);
    Eventually([this] { return IsListening(port_); });
    Json flags = {"--headless",
                  "--disable-gpu",
                  "--disable-quic",
                  "--no-first-run",
                  "--disable-background-networking",
                  "--disable-component-update",
                  "--disable-sync",
                  "--disable-dev-shm-usage",
                  "--window-size=1400,800",
                  "--user-data-dir=" + profile_.path()};
    if (geteuid() == 0)
      flags.push_back("--no-sandbox");  // Chromium refuses to run as root otherwise.
    Json wanted = {{"goog:chromeOptions", {{"args", flags}}}};
    if (is_phone_)
      wanted["goog:chromeOptions"]["mobileEmulation"]["deviceMetrics"] = {
          {"width", 375}, {"height", 740}, {"pixelRatio", 2}, {"touch", true}};
    session_ +=
        "/" +
        Post("", {{"capabilities", {{"alwaysMatch", wanted}}}})["sessionId"].get<std::string>();
  }
  Browser(const Browser&) = delete;
  Browser& operator=(const Browser&) = delete;
  ~Browser() { http_.Delete(session_); }

  void Open(const std::string& address) { Post("/url", {{"url", "http://" + address}}); }

  Json Evaluate(const std::string& expression) {
    return Post("/execute/sync",
                {{"script", "const $ = s => document.querySelector(s); return " + expression},
                 {"args", Json::array()}});
  }

  testing::AssertionResult Shows(const std::string& text) {
    const auto page = [this] { return Evaluate("document.body.innerText").get<std::string>(); };
    Eventually([&] { return Contains(page(), text); });
    return Contains(page(), text);
  }

  // Once it is there, and can be used.
  void Click(const std::string& selector) {
    Eventually([&] {
      return Evaluate("(e => e?.offsetParent !== undefined && !e.disabled)($(" +
                      Json(selector).dump() + "))") == true;
    });
    Post(Element(selector) + "/click", Json::object());
  }
  void Type(const std::string& selector, const std::string& text) {
    Post(Element(selector) + "/value", {{"text", text}});
  }

  // For people to look at: it writes NAME.png to the folder $RUMBO_SCREENSHOTS, if that is set.
  void Photograph(const std::string& name) {
    const char* folder = std::getenv("RUMBO_SCREENSHOTS");
    if (folder == nullptr) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(1500));
    std::string png;
    absl::Base64Unescape(
        Json::parse(http_.Get(session_ + "/screenshot")->body)["value"].get<std::string>(), &png);
    std::ofstream(std::string(folder) + "/" + name + ".png") << png;
  }

  // In pixels from the centre of the canvas.
  void Drag(int from_x, int from_y, int to_x, int to_y) {
    Post("/actions", {{"actions", Json::array({Stroke("first", from_x, from_y, to_x, to_y)})}});
  }
  void Pinch(int from_x, int to_x) {
    Post("/actions",
         {{"actions",
           {Stroke("first", from_x, 0, to_x, 0), Stroke("second", -from_x, 0, -to_x, 0)}}});
  }
  // On the dashboard's map.
  void Drag(const Point2& from, const Point2& to) {
    const Json pixels = Evaluate("import('./dashboard/view.js').then(({camera}) => " +
                                 Json{{from.x, from.y}, {to.x, to.y}}.dump() +
                                 ".flatMap(p => camera.toScreen(p).map((v, i) => Math.round(v - "
                                 "camera.toScreen([camera.x, camera.y])[i]))))");
    Drag(pixels[0], pixels[1], pixels[2], pixels[3]);
  }
  void Tap(const std::vector<Point2>& points) {
    for (const Point2& point : points) Drag(point, point);
  }
  double Scale() {
    return Evaluate("import('./dashboard/view.js').then(({camera}) => camera.scale)");
  }
  void Scroll(int pixels) {
    Json scroll = At("scroll", 0, 0);
    scroll.update({{"deltaX", 0}, {"deltaY", pixels}});
    Post("/actions",
         {{"actions",
           Json::array(
               {{{"type", "wheel"}, {"id", "wheel"}, {"actions", Json::array({scroll})}}})}});
  }

 private:
  Json Post(const std::string& path, const Json& body) {
    const httplib::Result result = http_.Post(session_ + path, body.dump(), "application/json");
    if (!result || result->status != 200)
      throw std::runtime_error(result ? result->body : driver_.err());
    return Json::parse(result->body)["value"];
  }
  Json Find(const std::string& selector) {
    return Post("/element", {{"using", "css selector"}, {"value", selector}});
  }
  std::string Element(const std::string& selector) {
    return "/element/" + Find(selector).front().get<std::string>();
  }
  Json At(const char* action, int x, int y) {
    return {{"type", action}, {"origin", Find("canvas")}, {"x", x}, {"y", y}};
  }
  Json Stroke(const char* id, int from_x, int from_y, int to_x, int to_y) {
    return {{"type", "pointer"},
            {"id", id},
            {"parameters", {{"pointerType", is_phone_ ? "touch" : "mouse"}}},
            {"actions",
             {At("pointerMove", from_x, from_y),
              {{"type", "pointerDown"}, {"button", 0}},
              At("pointerMove", to_x, to_y),
              // A finger that is lifted while it moves makes a fling, which the next tap only ends.
              {{"type", "pause"}, {"duration", from_x == to_x && from_y == to_y ? 0 : 300}},
              {{"type", "pointerUp"}, {"button", 0}}}}};
  }

  const bool is_phone_;
  const int port_ = FreePort();
  Scratch profile_;
  Process driver_{{"chromedriver", "--port=" + std::to_string(port_)}};
  httplib::Client http_{"127.0.0.1", port_};
  std::string session_ = "/session";
};

}  // namespace rumbo::test
