-- A released migration is never edited: a change is the next numbered file.
-- Comments stand inside the statements, where `.schema` shows them. Times are UTC.
-- Ids are never used twice, so a row deleted by hand leaves nothing that a new row would inherit.

CREATE TABLE commands ( -- Each use of a tool that wrote here. A command_id says what made a row.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tool TEXT NOT NULL,
    version TEXT NOT NULL,
    command TEXT NOT NULL, -- as a line for a shell
    folder TEXT NOT NULL,  -- where it ran
    workload TEXT,         -- the name that it worked on
    step TEXT,             -- what it did last, such as 'profiling'
    started_at TEXT NOT NULL DEFAULT (datetime()),
    ended_at TEXT,         -- NULL while it runs, and if it was killed
    error TEXT             -- its message, if it failed
) STRICT;

CREATE TABLE files ( -- The store: bulk files, named by their content.
    hash TEXT PRIMARY KEY, -- XXH3, 128 bits
    path TEXT NOT NULL,    -- within the folder CATALOG.store
    size_bytes INTEGER NOT NULL,
    command_id INTEGER NOT NULL REFERENCES commands
) STRICT, WITHOUT ROWID;

CREATE TABLE workloads ( -- One run of a program, as a recording or a trace.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    replaced INTEGER NOT NULL DEFAULT 0, -- 1 once a newer run took its name; views leave it out
    origin TEXT NOT NULL,                -- the command that was recorded, or the file imported
    origin_key TEXT NOT NULL,            -- hash of that and the program's path, to know it again
    fingerprint TEXT NOT NULL,           -- hash of the recording or trace
    instructions INTEGER NOT NULL,
    threads INTEGER NOT NULL,
    region_start TEXT,                   -- these four hold --start, --stop, --skip and --count,
    region_stop TEXT,                    -- if the workload is a part of its recording
    region_skip_insns INTEGER NOT NULL DEFAULT 0,
    region_count_insns INTEGER NOT NULL DEFAULT 0,
    source_file TEXT REFERENCES files,   -- NULL if it came in a pack
    output_file TEXT REFERENCES files,   -- what the program wrote to standard output
    errors_file TEXT REFERENCES files,   -- and to standard error
    command_id INTEGER NOT NULL REFERENCES commands
) STRICT;

CREATE TABLE inputs ( -- What a workload was made from. If one changes, it is made again.
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    kind TEXT NOT NULL, -- 'file', 'stdin', 'variable' of the environment, or 'pipe', which cannot be compared
    name TEXT NOT NULL,
    stamp TEXT,         -- a file's inode, size and time of change; while it holds, the file is not read
    hash TEXT,
    PRIMARY KEY (workload_id, kind, name)
) STRICT, WITHOUT ROWID;

CREATE TABLE profiles ( -- The BBV and the features of every unit.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    unit_insns INTEGER NOT NULL,
    bbv_file TEXT REFERENCES files,
    features_file TEXT REFERENCES files,
    blocks_file TEXT REFERENCES files, -- each block's address and function
    current INTEGER NOT NULL DEFAULT 0, -- 1 for the workload's profile that was used last
    command_id INTEGER NOT NULL REFERENCES commands,
    UNIQUE (workload_id, unit_insns)
) STRICT;

CREATE TABLE plans ( -- Units to simulate, in order.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    profile_id INTEGER REFERENCES profiles ON DELETE SET NULL,
    unit_insns INTEGER NOT NULL,
    design TEXT NOT NULL, -- 'stratified', 'random', 'systematic', 'simpoint' or 'whole'
    seed INTEGER NOT NULL,
    units INTEGER NOT NULL,
    recipe TEXT NOT NULL, -- the other options that shaped it
    plan_file TEXT NOT NULL REFERENCES files,
    current INTEGER NOT NULL DEFAULT 0, -- 1 for the workload's plan that was used last
    command_id INTEGER NOT NULL REFERENCES commands,
    UNIQUE (workload_id, unit_insns, design, seed, recipe)
) STRICT;

CREATE TABLE plan_units ( -- The main columns of plan_file.
    plan_id INTEGER NOT NULL REFERENCES plans ON DELETE CASCADE,
    position INTEGER NOT NULL, -- from 0
    unit INTEGER NOT NULL,
    stratum INTEGER NOT NULL,  -- this and the weight hold for the whole plan, not for a prefix
    weight REAL NOT NULL,
    round INTEGER NOT NULL,
    PRIMARY KEY (plan_id, position)
) STRICT, WITHOUT ROWID;

CREATE TABLE checkpoints ( -- All that a simulator needs for one unit.
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    unit_insns INTEGER NOT NULL,
    unit INTEGER NOT NULL,
    file TEXT NOT NULL REFERENCES files,
    command_id INTEGER NOT NULL REFERENCES commands,
    PRIMARY KEY (workload_id, unit_insns, unit)
) STRICT, WITHOUT ROWID;

CREATE TABLE configs ( -- A simulator and its settings. A name has a row for each of its versions.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    identity TEXT NOT NULL, -- hash of the settings and of the simulator
    settings TEXT NOT NULL, -- as an INI file
    command_id INTEGER NOT NULL REFERENCES commands,
    UNIQUE (name, identity)
) STRICT;

CREATE TABLE series ( -- A workload's units of one size, under one config and one way of warming.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    config_id INTEGER NOT NULL REFERENCES configs,
    unit_insns INTEGER NOT NULL,
    warm TEXT NOT NULL, -- 'checkpoint', a method of sma-warm, or 'unbroken' from simcore
    current INTEGER NOT NULL DEFAULT 0, -- 1 for the last one used with this workload and config name
    command_id INTEGER NOT NULL REFERENCES commands,
    UNIQUE (workload_id, config_id, unit_insns, warm)
) STRICT;

CREATE TABLE series_units ( -- The measurements. They serve any plan that has the unit.
    series_id INTEGER NOT NULL REFERENCES series ON DELETE CASCADE,
    unit INTEGER NOT NULL,
    instructions INTEGER NOT NULL,
    cycles ANY NOT NULL,
    counters TEXT NOT NULL, -- the others, as a JSON object
    input_hash TEXT,        -- of the checkpoint or the source that was simulated
    command_id INTEGER NOT NULL REFERENCES commands,
    PRIMARY KEY (series_id, unit)
) STRICT, WITHOUT ROWID;

CREATE TABLE failures ( -- Units whose last try failed. A row goes when its unit is measured.
    series_id INTEGER NOT NULL REFERENCES series ON DELETE CASCADE,
    unit INTEGER NOT NULL,
    reason TEXT NOT NULL,
    log_file TEXT REFERENCES files,
    command_id INTEGER NOT NULL REFERENCES commands,
    PRIMARY KEY (series_id, unit)
) STRICT, WITHOUT ROWID;

CREATE TABLE runs ( -- A question put to a workload: these configs, on this plan, to this error.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    plan_id INTEGER NOT NULL REFERENCES plans ON DELETE CASCADE,
    warm TEXT NOT NULL,
    error REAL,            -- the rel_error asked for; NULL for the whole plan
    confidence REAL NOT NULL,
    metrics TEXT NOT NULL, -- those that the error is for
    state TEXT NOT NULL,   -- 'running' (or killed), 'done', 'short' of the error, 'incomplete', 'failed'
    summary TEXT,          -- the state in a sentence
    work_folder TEXT,      -- within the store, until the run ends
    command_id INTEGER NOT NULL REFERENCES commands
) STRICT;
CREATE INDEX runs_by_workload ON runs (workload_id);

CREATE TABLE run_series ( -- A run's configs.
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    position INTEGER NOT NULL, -- 0 is the base
    series_id INTEGER NOT NULL REFERENCES series ON DELETE CASCADE,
    units INTEGER NOT NULL DEFAULT 0, -- the prefix of the plan that it has asked for
    PRIMARY KEY (run_id, position)
) STRICT, WITHOUT ROWID;
CREATE INDEX run_series_by_series ON run_series (series_id, run_id);

CREATE TABLE run_estimates ( -- A run's answer, in the order that it is printed.
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    position INTEGER NOT NULL,
    metric TEXT NOT NULL,
    series_id INTEGER NOT NULL REFERENCES series ON DELETE CASCADE,
    base_id INTEGER REFERENCES series ON DELETE CASCADE, -- for a speedup
    estimate REAL,
    low REAL,
    high REAL,
    rel_error REAL,
    units INTEGER NOT NULL,
    note TEXT NOT NULL,
    note_bits INTEGER NOT NULL, -- the note as the tools hold it
    standard_error REAL,
    freedom REAL,
    shown INTEGER NOT NULL,   -- 1 if it was printed
    current INTEGER NOT NULL, -- 1 until a later run gives this metric or changes these configs
    PRIMARY KEY (run_id, position)
) STRICT, WITHOUT ROWID;
CREATE INDEX current_estimates ON run_estimates (series_id) WHERE current;

CREATE TABLE run_rounds ( -- How the printed intervals narrowed: the estimate after each round.
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    metric TEXT NOT NULL,
    series_id INTEGER NOT NULL REFERENCES series ON DELETE CASCADE,
    round INTEGER NOT NULL,
    units INTEGER NOT NULL,
    estimate REAL,
    low REAL,
    high REAL,
    rel_error REAL,
    PRIMARY KEY (run_id, metric, series_id, round)
) STRICT, WITHOUT ROWID;

CREATE TABLE warnings ( -- What a reader of the estimates should know.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    workload_id INTEGER NOT NULL REFERENCES workloads ON DELETE CASCADE,
    run_id INTEGER REFERENCES runs ON DELETE CASCADE, -- NULL if it is about the workload itself
    text TEXT NOT NULL,
    command_id INTEGER NOT NULL REFERENCES commands
) STRICT;
CREATE INDEX warnings_by_workload ON warnings (workload_id, run_id);

CREATE VIEW all_estimates AS -- The latest estimate of every metric, other counters included.
SELECT w.name AS workload, e.metric, c.name AS config, e.estimate, e.low, e.high, e.rel_error,
       e.units, e.note, bc.name AS base, r.confidence, e.standard_error, e.freedom, e.note_bits,
       e.shown, e.run_id, e.position, e.series_id
FROM workloads w
JOIN series s ON s.workload_id = w.id
JOIN configs c ON c.id = s.config_id
JOIN run_estimates e ON e.series_id = s.id AND e.current
JOIN runs r ON r.id = e.run_id
LEFT JOIN series b ON b.id = e.base_id
LEFT JOIN configs bc ON bc.id = b.config_id
WHERE NOT w.replaced;

CREATE VIEW estimates AS -- What simsample printed last for each workload, metric and config.
SELECT workload, metric, config, estimate, low, high, rel_error, units, note, base, confidence
FROM all_estimates
WHERE shown
ORDER BY workload, run_id, position;

CREATE VIEW measurements AS -- For example: SELECT unit, counters ->> 'l2_misses' FROM measurements.
SELECT w.name AS workload, u.unit, c.name AS config, u.instructions, u.cycles, s.unit_insns, s.warm,
       u.counters
FROM workloads w
JOIN series s ON s.workload_id = w.id AND s.current
JOIN configs c ON c.id = s.config_id
JOIN series_units u ON u.series_id = s.id
WHERE NOT w.replaced;

CREATE VIEW progress AS -- The latest run of each workload and config.
SELECT w.name AS workload, c.name AS config, r.state, rs.units AS planned,
       (SELECT count(*) FROM plan_units p JOIN series_units u ON u.series_id = s.id AND u.unit = p.unit
        WHERE p.plan_id = r.plan_id AND p.position < rs.units) AS measured,
       (SELECT count(*) FROM failures f WHERE f.series_id = s.id) AS failed,
       (SELECT max(rel_error) FROM run_rounds o
        WHERE o.run_id = r.id AND o.series_id = s.id AND instr(',' || r.metrics || ',', ',' || o.metric || ',')
          AND o.round = (SELECT max(round) FROM run_rounds
                         WHERE run_id = o.run_id AND metric = o.metric AND series_id = o.series_id)
       ) AS rel_error,
       r.error AS target_error, r.id AS run_id, rs.position, s.id AS series_id
FROM workloads w
JOIN series s ON s.workload_id = w.id
JOIN configs c ON c.id = s.config_id
JOIN run_series rs ON rs.series_id = s.id AND rs.run_id = (
    SELECT max(run_id) FROM configs named
    CROSS JOIN series alike ON alike.workload_id = w.id AND alike.config_id = named.id
    CROSS JOIN run_series ON series_id = alike.id WHERE named.name = c.name)
JOIN runs r ON r.id = rs.run_id
WHERE NOT w.replaced;
