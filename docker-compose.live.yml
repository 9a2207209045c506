# Written by `coopswarm compose`. Start it with: docker compose [-f FILE] up --build
# The results appear under runs/, or in --out. To try bad links, set any of these first:
#   COOPSWARM_DELAY=5  COOPSWARM_LOSS=0.3  COOPSWARM_TICK=10ms
services:
  launcher:
    build: "."
    image: coopswarm
    pull_policy: build
    init: true
    user: root
    command: [python, "-P", "-m", launcher.deploy.container, live, "--bind=0.0.0.0:7700", "--live", "--live-address=0.0.0.0:7780"]
    working_dir: "/work"
    volumes: [".:/work", 'secret:/secret']
    security_opt: [label=disable]
    ports: ["127.0.0.1:7780:7780"]
    environment:
      COOPSWARM_LIVE_HOST: "127.0.0.1"
      COOPSWARM_DELAY: "${COOPSWARM_DELAY:-}"
      COOPSWARM_LOSS: "${COOPSWARM_LOSS:-}"
      COOPSWARM_TICK: "${COOPSWARM_TICK:-}"
      COOPSWARM_EXPERIMENT_0: |
        [graph]
        nodes = ["Reykjavik", "Edinburgh", "Cork", "Lisbon", "Barcelona", "Paris", "Oslo", "Milan", "Berlin", "Helsinki", "Budapest", "Athens"]
        edges = [
            ["Reykjavik", "Edinburgh"],
            ["Edinburgh", "Cork"],
            ["Edinburgh", "Paris"],
            ["Edinburgh", "Oslo"],
            ["Cork", "Lisbon"],
            ["Lisbon", "Barcelona"],
            ["Barcelona", "Paris"],
            ["Paris", "Milan"],
            ["Oslo", "Berlin"],
            ["Milan", "Berlin"],
            ["Milan", "Budapest"],
            ["Milan", "Athens"],
            ["Berlin", "Helsinki"],
            ["Berlin", "Budapest"],
            ["Budapest", "Athens"],
        ]
        weights = "laplacian"
        kappa = 0.8
        positions = {"Reykjavik" = [64.1, -21.9], "Edinburgh" = [56.0, -3.2], "Cork" = [51.9, -8.5], "Lisbon" = [38.7, -9.1], "Barcelona" = [41.4, 2.2], "Paris" = [48.9, 2.4], "Oslo" = [59.9, 10.8], "Milan" = [45.5, 9.2], "Berlin" = [52.5, 13.4], "Helsinki" = [60.2, 24.9], "Budapest" = [47.5, 19.0], "Athens" = [38.0, 23.7]}

        [bandit]
        kind = "gaussian"
        arms = 6
        means = [
            30.0,
            40.0,
            50.0,
            60.0,
            70.0,
            90.0,
        ]
        sigma = 45.0
        minimize = false
        change_every = 300

        [policy]
        name = "coop-ucb2"
        gamma = 1.01
        eta = 0.1
        f = "sqrt-log"
        discount = 0.995

        [network]
        delay = 0
        loss = 0.0
        duplicate = 0.0
        talk_every = 1
        latency = "0s"
        jitter = "0s"
        consensus = "swap"
        tick = "100ms"

        [[network.links]]
        delay = 20
        between = [
            "Reykjavik",
            "Edinburgh",
        ]

        [run]
        rounds = 6000
        trials = 20
        seed = 0
        trace = false
        report = true
        encrypt = false
        kill = []
        max_restarts = 3
  oracle:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, oracle, "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-reykjavik:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Reykjavik", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-edinburgh:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Edinburgh", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-cork:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Cork", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-lisbon:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Lisbon", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-barcelona:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Barcelona", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-paris:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Paris", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-oslo:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Oslo", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-milan:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Milan", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-berlin:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Berlin", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-helsinki:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Helsinki", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-budapest:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Budapest", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
  agent-athens:
    image: coopswarm
    pull_policy: never
    init: true
    restart: on-failure
    depends_on: [launcher]
    command: [coopnode, agent, "--name=Athens", "--join=launcher:7700", "--secret-file=/secret/coopswarm.secret", "--wait=30s", "--supervised"]
    volumes: ['secret:/secret:ro']
volumes:
  secret: {}
