"""The day planner's problem as Jamshidi et al. (2021) state it: equations 1 to 21, a taxi at a time.

It shares no code with the planner, and its charge is continuous. The letters are the paper's. One thing is
added: the paper leaves the overflow `w` free, so a taxi could be refunded for charge that it throws away.
Here charge overflows only from a full battery on a charger.
"""

import highspy


def compact_optimum(problem):
    milp = highspy.Highs()
    milp.silent()
    milp.setOptionValue("threads", 1)
    milp.setOptionValue("mip_rel_gap", 0.0)
    slots, kinds = range(problem.slots), range(problem.kinds)
    days = [_one_taxi(milp, problem, soc) for soc in problem.start_soc]
    cost = sum(day["cost"] for day in days)
    for t in slots:
        shortage = milp.addVariable()
        milp.addConstr(sum(day["d"][t] for day in days) <= int(problem.active_wanted[t]))  # 1
        for c in kinds:
            milp.addConstr(sum(day["y"][t, c] for day in days) <= int(problem.chargers[c, t]))  # 4
        milp.addConstr(
            sum(day["q"][t] + day["d"][t] for day in days) + shortage >= int(problem.ready_wanted[t])
        )
        cost += problem.shortage_cost * shortage
    milp.minimize(cost)
    assert milp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return milp.getObjectiveValue()


def _one_taxi(milp, problem, soc):
    slots, kinds = problem.slots, problem.kinds
    s, f, y, a, full = (milp.addBinaries(slots, kinds) for _ in range(5))
    d, q, b = (milp.addBinaries(slots) for _ in range(3))
    u, w = milp.addVariables(slots, kinds), milp.addVariables(slots, kinds)
    v = milp.addVariables(slots)
    first = milp.addVariable(min(soc, 0.8), min(soc, 0.8))
    second = milp.addVariable(max(soc - 0.8, 0), max(soc - 0.8, 0))
    milp.addConstr(s.sum() <= problem.max_visits)  # 2
    cost = 0
    for t in range(slots):
        first_after, second_after = milp.addVariable(0, 0.8), milp.addVariable(0, 0.2)  # 5
        first_plus = first + sum(problem.rate[c] * y[t, c] for c in range(kinds))  # 6
        second_minus = second - problem.use[t] * d[t]  # 11
        into_first = [problem.rate[c] * y[t, c] - u[t, c] for c in range(kinds)]
        into_second = [problem.taper[c] * u[t, c] - w[t, c] for c in range(kinds)]
        for c in range(kinds):
            milp.addConstr(y[t, c] == sum(s[k, c] - f[k, c] for k in range(t + 1)))  # 3
            milp.addConstr(a[t, c] <= 0.2 + first_plus)  # 7
            milp.addConstr(a[t, c] <= y[t, c])  # 8
            milp.addConstr(u[t, c] <= first_plus - 0.8 * a[t, c])  # 9
            milp.addConstr(u[t, c] <= a[t, c])  # 10
            milp.addConstr(w[t, c] <= full[t, c])
            milp.addConstr(full[t, c] <= y[t, c])
            milp.addConstr(0.2 * full[t, c] <= second_after)
            cost += problem.visit_cost[c] * s[t, c] + problem.price[c, t] * (into_first[c] + into_second[c])
        milp.addConstr(b[t] <= 1 - second_minus)  # 12
        milp.addConstr(b[t] <= d[t])  # 13
        milp.addConstr(v[t] <= -1 * second_minus + 0.8 * (1 - b[t]))  # 14
        milp.addConstr(v[t] <= b[t])  # 15
        milp.addConstr(first_after == first + sum(into_first) - v[t])  # 16
        milp.addConstr(second_after == second_minus + sum(into_second) + v[t])  # 17
        milp.addConstr(q[t] <= first + 0.8)  # 18
        milp.addConstr(d[t] + q[t] + y[t].sum() <= 1)  # 19
        cost -= problem.reward * d[t]
        first, second = first_after, second_after
    return {"d": d, "q": q, "y": y, "cost": cost}
