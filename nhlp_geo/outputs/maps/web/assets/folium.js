// Stand-ins for the two libraries that Folium's own popups and icons call, and link from CDNs.
// A plugin that links the real ones replaces them.
L.Icon.Default.imagePath = "";
L.Icon.Default.prototype._getIconUrl = L.Icon.prototype._getIconUrl;

window.$ = (html) => {
  if (typeof html !== "string") {
    return { ready: (run) => document.addEventListener("DOMContentLoaded", run) };
  }
  return [...document.createRange().createContextualFragment(html).children];
};

L.AwesomeMarkers = {
  icon(options) {
    const pin = document.createElement("div");
    pin.className = "nh-pin";
    pin.style.backgroundColor = options.markerColor;
    return L.divIcon({
      html: pin.outerHTML,
      className: "",
      iconSize: [24, 30],
      iconAnchor: [12, 30],
      popupAnchor: [0, -28],
    });
  },
};
