// A view is one run's part of the main card: its heading, stages, array and caption. The page has one view or two.

/** About how many pixels of a view's height go to its heading and caption. */
const VIEW_TEXT_HEIGHT = 80;
/** About how much of the window the style sheets give to the header, the controls and the margins, in rem. */
const AROUND_VIEWS = { width: 5, height: 12 };
/** What the style sheets give to the panels, in rem: a column beside the views, or a strip below them. */
const PANELS = { width: 29, largestShare: 0.36, height: 12.7, heightOfDiagram: 6.6 };
/** A single array of at least this scale has no need of the panels' width. */
const AMPLE_SCALE = 0.7;
/** Below this scale, large print crowds an array. */
const CRAMPED_SCALE = 0.55;
/** The panels give way only if that enlarges the arrays by at least this factor. */
const LEAST_GAIN = 1.1;

function longestOf(texts) {
  return texts.reduce((longest, text) => (text.length > longest.length ? text : longest));
}

class View {
  #root;
  /** The elements of the template in player.html, by their ids there. */
  #parts = {};
  #resizeObserver;

  /**
   * Adds a view of `run` to the page. `onChange` is called when it needs drawing again, and `onPick` with what
   * `ArrayDrawing.pick` finds under a click.
   */
  constructor(run, { isSecond, onChange, onPick }) {
    this.run = run;
    this.#root = byId("view").content.firstElementChild.cloneNode(true);
    for (const part of this.#root.querySelectorAll("[id]")) {
      this.#parts[part.id] = part;
      if (isSecond) part.id += "-beside";
    }
    const { heading, stages, stage: canvasFrame, array: canvas, longest, breakdown } = this.#parts;
    heading.textContent = headingOf(run);
    longest.textContent = longestOf(run.captions);
    breakdown.textContent = run.breakdown;
    for (const name of new Set(run.stages.map((stage) => stage.name))) {
      if (name) stages.append(element("li", "", name));
    }
    byId("views").append(this.#root);

    this.viewport = new Viewport(canvas, run.layout, {
      onChange,
      onClick: (point) => onPick(this.drawing.pick(point)),
      onHover: (point) => {
        canvas.style.cursor = this.drawing.pick(point) ? "pointer" : "";
      },
    });
    this.drawing = new ArrayDrawing(run, canvas, this.viewport);
    this.#resizeObserver = new ResizeObserver(() => this.viewport.resize());
    this.#resizeObserver.observe(canvasFrame);
  }

  /** Takes the caption and the message of a breakdown out of the view, and gives them. They still follow the step. */
  detachText() {
    const { captions, breakdown } = this.#parts;
    const text = new DocumentFragment();
    text.append(captions, breakdown);
    return text;
  }

  remove() {
    this.#resizeObserver.disconnect();
    this.#root.remove();
  }

  /** Shows the caption, stage and breakdown for a step of the clock, which may be past this run's end. */
  describe(clockStep, { playing, focused }) {
    const { run } = this;
    const { caption, breakdown, stages } = this.#parts;
    const step = Math.min(clockStep, run.stop);
    this.#root.classList.toggle("focused", focused);
    // A screen reader could not keep up with a run that plays.
    caption.setAttribute("aria-live", playing ? "off" : "polite");
    caption.textContent = run.captions[step - run.start];
    breakdown.hidden = run.failure?.step !== step;
    const currentStage = step <= run.last ? inForce(run.stages, step).name : null;
    for (const item of stages.children) item.setAttribute("aria-current", item.textContent === currentStage);
  }
}

/** The two views of one run tell one story, so it stands once, below both. With no views, that place is emptied. */
function shareCaption(twinViews) {
  const [text = ""] = twinViews.map((view) => view.detachText());
  byId("shared-text").replaceChildren(text);
  byId("shared-text").hidden = twinViews.length === 0;
}

/** Gives the largest scale at which a view's array fits into so many pixels, beside the view's text. */
function scaleWithin(view, width, height) {
  const [arrayWidth, arrayHeight] = view.run.layout.size;
  return Math.min(width / arrayWidth, (height - VIEW_TEXT_HEIGHT) / arrayHeight);
}

/** Gives the scale of the smaller array if two views share so many pixels, `stacked` and `sideBySide`. */
function scalesOfPair(views, width, height) {
  return {
    stacked: Math.min(...views.map((view) => scaleWithin(view, width, height / 2))),
    sideBySide: Math.min(...views.map((view) => scaleWithin(view, width / 2, height))),
  };
}

/** Gives the scale of the smallest array, in the best arrangement of the views within so many pixels. */
function bestScale(views, width, height) {
  if (views.length === 1) return scaleWithin(views[0], width, height);
  const { stacked, sideBySide } = scalesOfPair(views, width, height);
  return Math.max(stacked, sideBySide);
}

/**
 * Says where the panels go: "beside" the views, or "below" them if the arrays need the width. If either way would leave
 * the arrays cramped, the panels go "away", below the screen. For a critical path they go only "partly away", so that
 * the space-time diagram shows, unless that would cost the arrays their values. Selecting a cell changes none of this.
 */
function placeForPanels(views, { presenting }) {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const width = innerWidth - AROUND_VIEWS.width * rem;
  const height = innerHeight - AROUND_VIEWS.height * rem;
  const beside = bestScale(views, width - Math.min(PANELS.width * rem, PANELS.largestShare * innerWidth), height);
  const below = bestScale(views, width, height - PANELS.height * rem);
  const away = bestScale(views, width, height);
  const withPanels = Math.max(beside, below);
  // An array that shows no values in any case gains little from the room.
  const isCramped = withPanels < CRAMPED_SCALE && away > Math.max(VALUES_SCALE, LEAST_GAIN * withPanels);
  if (isCramped && !presenting) {
    const hasPath = views.some((view) => view.run.criticalPath !== null);
    const partlyAway = bestScale(views, width, height - PANELS.heightOfDiagram * rem);
    return hasPath && partlyAway >= LEAST_GAIN * VALUES_SCALE ? "partly away" : "away";
  }
  if (views.length === 1) return beside < AMPLE_SCALE && below > LEAST_GAIN * beside ? "below" : "beside";
  return below > beside ? "below" : "beside";
}

function placePanels(views, { selection, presenting }) {
  const place = placeForPanels(views, { presenting });
  const { classList } = document.body;
  classList.toggle("panels-below", place !== "beside");
  const isAway = place === "away" || place === "partly away";
  classList.toggle("panels-away", isAway);
  classList.toggle("diagram-shows", place === "partly away");
  // The page then scrolls by its header and its toolbar, which makes just enough room for the inspector.
  const isInspecting = isAway && selection.cell !== null;
  if (isInspecting === classList.contains("inspecting")) return;
  classList.toggle("inspecting", isInspecting);
  scrollTo(0, isInspecting ? scrollY + byId("inspector").getBoundingClientRect().bottom + 1 - innerHeight : 0);
}

/** Puts two views side by side or one above the other, whichever draws their arrays larger. */
function stackViews(views) {
  const container = byId("views");
  const { stacked, sideBySide } = scalesOfPair(views, container.clientWidth, container.clientHeight);
  container.classList.toggle("stacked", stacked > sideBySide);
}
